//! Turbomole: `$basis`, elements such as `h sto-3g` between stars, shells such as `3 s`, and `$end`.

use super::{Lines, momenta, primitives};
use crate::{BasisSet, Element};
use cp_text::TextError;

pub fn read(mut lines: Lines, set: &mut BasisSet) -> Result<(), TextError> {
    let mut open = None;
    let mut in_ecp = false;
    let mut owner = None;
    while let Some(line) = lines.next() {
        let words = line.words();
        if let Some(group) = words[0].strip_prefix('$') {
            in_ecp = group.eq_ignore_ascii_case("ecp");
            open = (!group.eq_ignore_ascii_case("end")).then_some(line);
        } else if line.content == "*" {
            let header = lines.next_if(|next| Element::from_symbol(next.words()[0]).is_some());
            owner = header.and_then(|header| Element::from_symbol(header.words()[0]));
            match (header, owner) {
                (_, Some(element)) if in_ecp => drop(set.needs_ecp.insert(element)),
                (Some(header), Some(element)) => set.begin(element, &header)?,
                _ => continue,
            }
            lines.next_if(|next| next.content == "*");
        } else if !in_ecp {
            let shell = words[0].parse().ok().zip(words.get(1).and_then(|label| momenta(label))).zip(owner);
            let expected = "expected a shell such as `3 s`, after an element between two `*` lines";
            let ((count, momenta), element) = shell.ok_or_else(|| line.error(expected))?;
            set.add(element, &momenta, &primitives(&mut lines, &line, Some(count))?).map_err(|e| line.error(e))?;
        }
    }
    open.map_or(Ok(()), |line| Err(line.error("this group has no `$end`; is the file cut off?")))
}
