//! A Molden file states no charge. Its occupations imply one, but CFOUR counts one electron in a full orbital.

use cp_text::Remark;
use ndarray::Array1;

/// Sums of occupations are whole to the rounding of the file.
const WHOLE_ELECTRONS: f64 = 0.02;
/// A larger charge more likely comes from a core potential or ghost atoms that the file does not mark.
const USUAL_CHARGE: i32 = 2;

pub struct State {
    /// With two electrons in a full orbital.
    pub occupations: Array1<f64>,
    pub charge: i32,
    pub remark: Option<Remark>,
}

/// What the `written` occupations mean beside so many `protons`, and the charge that the user has `given`.
pub fn interpret(written: &Array1<f64>, protons: usize, given: Option<i32>) -> Result<State, String> {
    let count = written.sum();
    if (count - count.round()).abs() > WHOLE_ELECTRONS || count < 0.5 {
        return Err(format!("the occupations add up to {count:.3} electrons; is the file cut off?"));
    }
    let charge_with = |electrons: f64| (protons as f64 - electrons * count).round() as i32;
    let as_written = charge_with(1.0);
    let if_doubled = charge_with(2.0);
    let may_be_doubled = written.iter().all(|&n| n == 0.0 || n == 1.0);
    let is_doubled = match given {
        Some(charge) if charge == as_written => false,
        Some(charge) if charge == if_doubled && may_be_doubled => true,
        Some(charge) => {
            let other = if may_be_doubled { format!(", or {if_doubled} if each counts twice") } else { String::new() };
            return Err(format!("`charge` is {charge}, but the nuclei and the occupations give {as_written}{other}"));
        }
        None => may_be_doubled && if_doubled.abs() < as_written.abs(),
    };
    let (charge, other) = if is_doubled { (if_doubled, as_written) } else { (as_written, if_doubled) };
    let doubling = "The file counts one electron in each occupied orbital; they were taken to hold two";
    let text = match (is_doubled, charge) {
        (true, _) => Some(format!("{doubling}, which gives a charge of {charge}.")),
        (false, 0) => None,
        (false, _) => Some(format!("The nuclei and the occupations of the file give a charge of {charge}.")),
    };
    let is_ambiguous = may_be_doubled && (charge != 0 || (is_doubled && other.abs() <= USUAL_CHARGE));
    let remark = text.map(|text| {
        if given.is_none() && (is_ambiguous || charge.abs() > USUAL_CHARGE) {
            Remark::Warning(format!("{text} If that is right, `charge = {charge}` confirms it."))
        } else {
            Remark::Note(text)
        }
    });
    Ok(State { occupations: written * if is_doubled { 2.0 } else { 1.0 }, charge, remark })
}
