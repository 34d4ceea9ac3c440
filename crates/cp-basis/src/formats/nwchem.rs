//! NWChem: shells such as `O S`, each with a column for every contraction, between `BASIS` and `END`.

use super::{Lines, momenta, primitives};
use crate::{BasisSet, Element};
use cp_text::TextError;

pub fn read(mut lines: Lines, set: &mut BasisSet) -> Result<(), TextError> {
    let mut open = None;
    let mut first_name = None;
    while let Some(line) = lines.next() {
        let lower = line.content.to_lowercase();
        match lower.split_whitespace().collect::<Vec<_>>()[..] {
            ["basis", ..] => {
                let name = lower.split('"').nth(1).unwrap_or("ao basis").to_owned();
                if *first_name.get_or_insert(name.clone()) != name {
                    return Err(line.error("a second basis set starts here; keep one basis set in a file"));
                }
                set.defined_cartesian |= lower.contains("cartesian");
                open = Some(line);
            }
            ["end"] => open = None,
            ["ecp" | "so", ..] => {
                let block = lines.by_ref().take_while(|line| !line.content.eq_ignore_ascii_case("end"));
                set.needs_ecp.extend(block.filter_map(|line| Element::from_symbol(line.words()[0])));
            }
            ref words => {
                let shell = Element::from_symbol(words[0]).zip(words.get(1).and_then(|label| momenta(label)));
                let expected = "expected a basis set in Gaussian94, NWChem (as in `O S`), Turbomole or JSON form";
                let (element, momenta) = shell.ok_or_else(|| line.error(expected))?;
                set.add(element, &momenta, &primitives(&mut lines, &line, None)?).map_err(|cause| line.error(cause))?;
            }
        }
    }
    open.map_or(Ok(()), |line| Err(line.error("this block has no `END`; is the file cut off?")))
}
