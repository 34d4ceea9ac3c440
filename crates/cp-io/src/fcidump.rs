//! FCIDUMP files (Knowles and Handy, Comput. Phys. Commun. 54, 75 (1989)).

use crate::IoError;
use cp_text::{Line, Text, TextError};
use ndarray::Array2;

/// Two records of one integral may differ by the rounding of a file with six decimals.
const REPEAT_TOLERANCE: f64 = 2e-6;

/// The real, spin-restricted integrals of an FCIDUMP file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fcidump {
    /// `NORB`.
    pub orbitals: usize,
    /// `NELEC`, if given.
    pub electrons: Option<usize>,
    /// `MS2`: the electrons of one spin less those of the other.
    pub unpaired: usize,
    /// (ij|kl) over the pairs i ≥ j, at i(i+1)/2 + j from 0.
    pub two_electron: Array2<f64>,
    /// h, if the file has any of it.
    pub one_electron: Option<Array2<f64>>,
    /// The core energy, if given. Writers put it last.
    pub core_energy: Option<f64>,
}

/// A `KEY=value, ...` of the namelist, in upper case.
struct Setting<'a> {
    key: String,
    values: Vec<String>,
    line: Line<'a>,
}

fn header<'a>(text: &Text, lines: &mut impl Iterator<Item = Line<'a>>) -> Result<Vec<Setting<'a>>, TextError> {
    let mut words: Vec<(String, Line)> = Vec::new();
    for line in lines {
        let upper = line.content.to_uppercase();
        if words.is_empty() && !(upper.starts_with("&FCI") || upper.starts_with("$FCI")) {
            return Err(line.error("expected the header `&FCI NORB=...`"));
        }
        let end = ["&END", "$END", "/"].iter().filter_map(|mark| upper.find(mark)).min();
        let spaced = upper[..end.unwrap_or(upper.len())].replace(',', " ").replace('=', " = ");
        words.extend(spaced.split_whitespace().map(|word| (word.into(), line)));
        if end.is_some() || upper == "&" || upper == "$" {
            let is_key = |at: usize| words.get(at + 1).is_some_and(|(next, _)| next == "=");
            let values =
                |key: usize| (key + 2..words.len()).take_while(|&at| !is_key(at)).map(|at| words[at].0.clone());
            let setting =
                |at: usize| Setting { key: words[at].0.clone(), values: values(at).collect(), line: words[at].1 };
            return Ok((0..words.len()).filter(|&at| is_key(at)).map(setting).collect());
        }
    }
    Err(text.error(None, "has no header from `&FCI` to `&END` or `/`"))
}

fn pair(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) - 1) / 2 + i.min(j) - 1
}

fn order_bit([i, j, k, l]: [usize; 4]) -> u8 {
    1 << (2 * u8::from(i < j) + u8::from(k < l))
}

/// Assigns, never adds: a writer may give an integral more than once.
fn assign(matrix: &mut Array2<f64>, (row, column): (usize, usize), value: f64, line: &Line) -> Result<(), TextError> {
    let old = matrix[[row, column]];
    if old != 0.0 && (old - value).abs() > REPEAT_TOLERANCE {
        let kinds = "unrestricted, complex and transcorrelated integrals are not supported";
        return Err(line.error(format!("this integral was given before as {old}; {kinds}")));
    }
    (matrix[[row, column]], matrix[[column, row]]) = (value, value);
    Ok(())
}

impl Fcidump {
    /// Parses the integrals of a closed shell, refusing a `NORB` whose integrals would take more than `max_bytes`.
    pub fn parse(text: &Text, max_bytes: u64) -> Result<Self, IoError> {
        Self::read(text, max_bytes, false)
    }

    /// As [`Self::parse`], but also of an open shell with restricted orbitals.
    pub fn parse_restricted(text: &Text, max_bytes: u64) -> Result<Self, IoError> {
        Self::read(text, max_bytes, true)
    }

    fn read(text: &Text, max_bytes: u64, open_shells: bool) -> Result<Self, IoError> {
        let mut lines = text.lines().map(|line| line.uncommented(&['!', '#'])).filter(|line| !line.content.is_empty());
        let mut orbitals = None;
        let mut electrons = None;
        let mut unpaired = 0;
        let mut general = false;
        for Setting { key, values, line } in header(text, &mut lines)? {
            // `3*0` is three zeros.
            let is_set = |value: &&String| {
                !value.rsplit('*').next().unwrap_or("").trim_start_matches(['.', '-', '+']).starts_with(['0', 'F'])
            };
            let set = values.iter().find(is_set);
            let value = values.first().map_or("", String::as_str);
            let count = || value.parse::<usize>().map_err(|_| line.error(format!("{key}={value:.40} is not a count")));
            let refuse = |what: &str| {
                let supported = if open_shells { "real restricted orbitals" } else { "real closed shells" };
                Err(line
                    .error(format!("{key}={:.40} means {what}, and only {supported} are supported", values.join(",")))
                    .into())
            };
            match key.as_str() {
                "NORB" => orbitals = Some((count()?, line)),
                "NELEC" if count()? % 2 == 1 && !open_shells => return refuse("an odd number of electrons"),
                "NELEC" => electrons = Some(count()?),
                "MS2" if set.is_some() && !open_shells => return refuse("an open shell"),
                "MS2" if set.is_some() => {
                    unpaired = value
                        .trim_start_matches('-')
                        .parse()
                        .map_err(|_| line.error(format!("MS2={value:.40} is not a count")))?;
                }
                "IUHF" | "UHF" if set.is_some() => return refuse("unrestricted orbitals"),
                "TREL" if set.is_some() => return refuse("relativistic spinors"),
                "SYMLZ" if set.is_some() => return refuse("complex orbitals"),
                "KSYM" => return refuse("complex orbitals"),
                "IGENERAL" => general = set.is_some(),
                _ => {}
            }
        }
        let (n, line) = orbitals.ok_or(text.error(None, "the header has no NORB"))?;
        let bytes = 2.0 * (n as f64 * (n as f64 + 1.0)).powi(2);
        if bytes > max_bytes as f64 {
            let need = bytes / 1e9;
            let have = max_bytes as f64 / 1e9;
            return Err(line
                .error(format!("NORB={n} needs {need:.3e} GB, but the memory allowed is {have:.3} GB"))
                .into());
        }
        if n == 0 || electrons.is_some_and(|electrons| electrons > 2 * n) {
            return Err(line.error(format!("NORB={n} orbitals cannot hold the electrons")).into());
        }
        let two_electron = Array2::zeros([n * (n + 1) / 2; 2]);
        let mut dump = Self { orbitals: n, electrons, unpaired, two_electron, one_electron: None, core_energy: None };
        let mut listed = general.then(|| Array2::zeros(dump.two_electron.dim()));
        lines.try_for_each(|line| dump.record(&line, listed.as_mut()))?;
        if let Some([i, j, k, l]) = listed.and_then(|listed| dump.lacking_partner(&listed)) {
            let cause = format!(
                "IGENERAL=1 says that every integral is listed, but ({i} {j}|{k} {l}) lacks a partner of the eightfold \
                 symmetry: the orbitals are complex, and only real ones are supported"
            );
            return Err(text.error(None, cause).into());
        }
        if let Some(p) =
            (1..=n).find(|&p| dump.two_electron[[pair(p, p); 2]] == 0.0).filter(|_| dump.core_energy.is_none())
        {
            return Err(text
                .error(None, format!("has neither ({p} {p}|{p} {p}) nor a core energy; is it cut off?"))
                .into());
        }
        Ok(dump)
    }

    /// An integral that is not zero, though one of its permutations is not `listed`.
    fn lacking_partner(&self, listed: &Array2<u8>) -> Option<[usize; 4]> {
        let pairs = || (1..=self.orbitals).flat_map(|i| (1..=i).map(move |j| (i, j)));
        pairs().flat_map(|(i, j)| pairs().map(move |(k, l)| [i, j, k, l])).find(|&[i, j, k, l]| {
            let place = [pair(i, j), pair(k, l)];
            let orders = [[i, j, k, l], [j, i, k, l], [i, j, l, k], [j, i, l, k]];
            self.two_electron[place].abs() > REPEAT_TOLERANCE
                && orders.iter().any(|&order| listed[place] & order_bit(order) == 0)
        })
    }

    /// `listed` gets a bit for each order in which the indices of a pair of pairs are seen.
    fn record(&mut self, line: &Line, listed: Option<&mut Array2<u8>>) -> Result<(), TextError> {
        let n = self.orbitals;
        let words: Vec<_> =
            line.content.split(|c: char| c.is_whitespace() || c == ',').filter(|w| !w.is_empty()).collect();
        let [value, i, j, k, l] = words[..] else {
            let complex = line.content.starts_with('(')
                || words.get(1).is_some_and(|second| words.len() == 6 && second.contains('.'));
            return Err(line.error(match complex {
                true => "this integral is complex, and only real orbitals are supported",
                false => "expected a real value with a decimal point, and four indices",
            }));
        };
        let index = |word: &str| {
            word.parse()
                .ok()
                .filter(|&i| i <= n)
                .ok_or_else(|| line.error(format!("the index `{word:.40}` is not between 0 and NORB={n}")))
        };
        let value = line.real(value)?;
        match [index(i)?, index(j)?, index(k)?, index(l)?] {
            [0, 0, 0, 0] => self.core_energy = Some(value),
            // Orbital energies follow from the integrals.
            [_, 0, 0, 0] => {}
            [i @ (1..), j @ (1..), 0, 0] => {
                assign(self.one_electron.get_or_insert_with(|| Array2::zeros((n, n))), (i - 1, j - 1), value, line)?
            }
            [i @ (1..), j @ (1..), k @ (1..), l @ (1..)] => {
                if let Some(listed) = listed.filter(|_| value != 0.0) {
                    listed[[pair(i, j), pair(k, l)]] |= order_bit([i, j, k, l]);
                }
                assign(&mut self.two_electron, (pair(i, j), pair(k, l)), value, line)?
            }
            _ => return Err(line.error("these indices are none of `i j k l`, `i j 0 0`, `i 0 0 0` and `0 0 0 0`")),
        }
        Ok(())
    }
}
