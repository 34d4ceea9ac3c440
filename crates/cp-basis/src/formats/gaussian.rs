//! Gaussian94: `H 0`, shells such as `S 3 1.00`, and `****` after each element.

use super::{Lines, momenta, primitives};
use crate::{BasisSet, Element};
use cp_text::{Line, TextError};

/// The elements of a header such as `C H 0`, or such as `H`.
pub fn elements(line: &Line) -> Option<Vec<Element>> {
    let words = line.words();
    let symbols = match words.split_last()? {
        (&"0", symbols @ [_, ..]) => symbols,
        (_, []) => &words,
        _ => return None,
    };
    symbols.iter().map(|symbol| Element::from_symbol(symbol.trim_start_matches('-'))).collect()
}

pub fn read(mut lines: Lines, set: &mut BasisSet) -> Result<(), TextError> {
    let is_separator = |line: &Line| line.content.starts_with("****");
    while let Some(line) = lines.next() {
        // Psi4's files start with the convention.
        set.defined_cartesian |= line.content.eq_ignore_ascii_case("cartesian");
        if is_separator(&line) || ["spherical", "cartesian"].contains(&line.content.to_lowercase().as_str()) {
            continue;
        }
        let owners = elements(&line).ok_or_else(|| line.error("expected an element and 0, as in `H 0`"))?;
        if lines.peek().is_some_and(|next| next.words().len() == 3 && momenta(next.words()[0]).is_none())
            && lines.clone().nth(1).is_some_and(|title| cp_text::parse_real(title.words()[0]).is_none())
        {
            set.needs_ecp.extend(owners);
            while lines.next_if(|line| elements(line).is_none()).is_some() {}
            continue;
        }
        owners.iter().try_for_each(|&element| set.begin(element, &line))?;
        while let Some(header) = lines.next_if(|line| !is_separator(line)) {
            let words = header.words();
            let shell = momenta(words[0]).zip(words.get(1).and_then(|count| count.parse().ok()));
            let (momenta, count) =
                shell.ok_or_else(|| header.error("expected a shell, as in `S 3 1.00`, or `****`"))?;
            let scale = words.get(2).map_or(Ok(1.0), |word| header.real(word))?;
            let mut rows = primitives(&mut lines, &header, Some(count))?;
            rows.iter_mut().for_each(|row| row[0] *= if scale == 0.0 { 1.0 } else { scale * scale });
            owners.iter().try_for_each(|&element| set.add(element, &momenta, &rows)).map_err(|e| header.error(e))?;
        }
        if lines.peek().is_none() {
            return Err(line.error("this element's functions do not end with `****`; is the file cut off?"));
        }
    }
    Ok(())
}
