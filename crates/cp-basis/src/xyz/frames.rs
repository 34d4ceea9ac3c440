//! The frames of an XYZ file.

use super::atoms::{PLAIN, atom, fields};
use crate::molecule::MAX_ATOMS;
use cp_text::{Line, Text, TextError};

/// QM9 follows the atoms with lines of frequencies, SMILES and InChI.
const QM9_TRAILER: usize = 3;

pub struct Frame<'a> {
    pub comment: Option<Line<'a>>,
    pub atoms: Vec<Line<'a>>,
}

/// The count in a line that starts a frame.
fn count(line: &Line) -> Option<usize> {
    match line.uncommented(&['#', '!']).words()[..] {
        [count] => count.parse().ok(),
        [count, word] if word.eq_ignore_ascii_case("atoms") => count.parse().ok(),
        _ => None,
    }
}

pub fn frames(text: &Text) -> Result<Vec<Frame<'_>>, TextError> {
    let is_filler = |line: &Line| line.content.is_empty() || line.content.starts_with('#');
    let (mut lines, mut frames) = (text.lines().peekable(), Vec::new());
    loop {
        while lines.next_if(is_filler).is_some() {}
        let Some(&first) = lines.peek() else { return Ok(frames) };
        let declared = count(&first);
        let mut comment = declared.and_then(|_| lines.nth(1));
        let mut atoms = Vec::new();
        while let Some(line) = lines.next_if(|line| count(line).is_none()) {
            atoms.extend((!is_filler(&line)).then_some(line));
        }
        if declared == atoms.len().checked_sub(QM9_TRAILER)
            && atoms.last().is_some_and(|line| line.content.to_lowercase().starts_with("inchi="))
        {
            atoms.truncate(declared.unwrap_or(atoms.len()));
        }
        if let Some(line) = comment.filter(|line| atom(line, PLAIN, 1.0).is_ok()) {
            if declared == Some(atoms.len()) {
                return Err(line.error("the comment line reads as an atom; correct the count or change the comment"));
            }
            atoms.insert(0, line);
            comment = None;
        }
        if let Some(declared) = declared.filter(|&declared| declared != atoms.len()) {
            let stray = atoms.get(declared).filter(|line| fields(line).len() < 4);
            return Err(match stray {
                Some(line) => line.error(format!("this line follows the {declared} atoms, but is not an atom count")),
                None => first.error(format!("the count is {declared}, but {} atom lines follow", atoms.len())),
            });
        }
        if atoms.len() > MAX_ATOMS {
            return Err(first.error(format!("{} atoms are more than the limit of {MAX_ATOMS}", atoms.len())));
        }
        if declared.is_none() && lines.peek().is_some() {
            return Err(first.error("expected the atom count here, since another frame has one"));
        }
        frames.push(Frame { comment, atoms });
    }
}

pub fn choose<'a>(text: &Text, mut frames: Vec<Frame<'a>>, wanted: Option<i64>) -> Result<Frame<'a>, TextError> {
    let total = frames.len() as i64;
    let cause = match wanted {
        _ if total == 0 => "holds no atoms".into(),
        None if total == 1 => return Ok(frames.swap_remove(0)),
        None => format!("holds {total} frames; choose one with `frame` (1 is the first, -1 the last)"),
        Some(n) if (1..=total).contains(&n) => return Ok(frames.swap_remove(n as usize - 1)),
        Some(n) if (-total..0).contains(&n) => return Ok(frames.swap_remove((total + n) as usize)),
        Some(n) => format!("has no frame {n}: `frame` counts from 1 to {total}"),
    };
    Err(text.error(None, cause))
}
