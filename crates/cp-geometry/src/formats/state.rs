//! The charge and the spin of a molecule: what a file states, against what the user sets.

use crate::{Molecule, XyzOptions};
use cp_text::{Line, Remark, Text, TextError};

/// A charge and a multiplicity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State {
    pub charge: i32,
    pub multiplicity: i32,
    pub line: Option<usize>,
}

impl State {
    /// The charge and multiplicity on a `line` that holds these two numbers alone.
    pub fn on(line: &Line) -> Option<Self> {
        match integers(line)?[..] {
            [charge, multiplicity] => Some(Self { charge, multiplicity, line: Some(line.number) }),
            _ => None,
        }
    }
}

/// A whole number that is not large, such as `-2` or `2.0`.
pub fn small_integer(word: &str) -> Option<i32> {
    let word = word.replace('\u{2212}', "-");
    let digits = word.split_once('.').filter(|(_, decimals)| decimals.chars().all(|digit| digit == '0'));
    digits.map_or(word.as_str(), |(whole, _)| whole).parse::<i16>().ok().map(i32::from)
}

/// The whole numbers that are all of `line`, between spaces or commas. None is large.
pub fn integers(line: &Line) -> Option<Vec<i32>> {
    super::zmatrix::fields(line.content).into_iter().map(small_integer).collect()
}

/// Where a charge or a spin is stated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    File,
    Comment,
    /// A file of this name in the same folder.
    Beside(&'static str),
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::File => write!(f, "the file"),
            Self::Comment => write!(f, "the comment line"),
            Self::Beside(name) => write!(f, "the {name} beside the file"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Charge {
    pub value: i32,
    pub source: Source,
}

#[derive(Clone, Debug)]
pub struct Spin {
    /// `None` for an open shell whose multiplicity is unclear.
    pub multiplicity: Option<i32>,
    /// The statement as a clause, such as "2 electrons are unpaired".
    pub wording: String,
    pub line: Option<usize>,
    pub source: Source,
}

impl Spin {
    pub fn of_multiplicity(multiplicity: i32, line: Option<usize>, source: Source) -> Self {
        Self { multiplicity: Some(multiplicity), wording: format!("the multiplicity is {multiplicity}"), line, source }
    }

    pub fn of_unpaired(count: i32, line: Option<usize>, source: Source) -> Self {
        let multiplicity = Some(count.saturating_abs().saturating_add(1));
        Self { multiplicity, wording: format!("{count} electrons are unpaired"), line, source }
    }

    /// Of a `wording` from which no one multiplicity follows.
    pub fn unclear(wording: String, line: Option<usize>, source: Source) -> Self {
        Self { multiplicity: None, wording, line, source }
    }

    pub fn is_singlet(&self) -> bool {
        self.multiplicity == Some(1)
    }
}

/// All that a file says about the electrons.
#[derive(Clone, Debug, Default)]
pub struct Electrons {
    pub charge: Option<Charge>,
    pub spin: Option<Spin>,
    /// Warnings that the user answers by setting `charge`.
    pub charge_doubts: Vec<String>,
    /// Warnings that the user answers by setting `multiplicity`.
    pub spin_doubts: Vec<String>,
    /// The same, for a molecule that is taken for a singlet.
    pub singlet_doubts: Vec<String>,
}

impl Electrons {
    pub fn set_charge(&mut self, value: i32) {
        self.charge = Some(Charge { value, source: Source::File });
    }

    pub fn set_state(&mut self, State { charge, multiplicity, line }: State) {
        self.set_charge(charge);
        self.spin = Some(Spin::of_multiplicity(multiplicity, line, Source::File));
    }

    pub fn stated_charge(&self) -> Option<i32> {
        self.charge.map(|charge| charge.value)
    }

    /// With another charge the molecule is in another state, of which the file says nothing.
    pub fn is_overridden(&self, options: &XyzOptions) -> bool {
        options.charge.zip(self.stated_charge()).is_some_and(|(set, stated)| set != stated)
    }

    /// Where the charge is from, and what puts it in doubt.
    pub fn charge_remarks(&self, options: &XyzOptions) -> Vec<Remark> {
        let mut remarks = Vec::new();
        match (options.charge, self.charge) {
            (Some(set), Some(Charge { value, source })) if set != value => {
                remarks.push(Remark::note(format!("The charge is {set} as set, not {value} as {source} has it.")));
            }
            (None, _) if !self.charge_doubts.is_empty() => {
                remarks.extend(self.charge_doubts.iter().map(Remark::warning));
            }
            (None, Some(Charge { value, source })) if value != 0 || source == Source::Comment => {
                remarks.push(Remark::note(format!("The charge {value} was taken from {source}.")));
            }
            _ => {}
        }
        remarks
    }

    /// What the file says of the spin, unless the user has set another charge.
    pub fn valid_spin(&self, options: &XyzOptions) -> Option<&Spin> {
        self.spin.as_ref().filter(|_| !self.is_overridden(options))
    }

    /// The `molecule` with the multiplicity that is set, or else stated, or else the lowest.
    pub fn with_spin(&self, molecule: Molecule, text: &Text, options: &XyzOptions) -> Result<Molecule, TextError> {
        if let Some(set) = options.multiplicity {
            return molecule.with_multiplicity(set).map_err(|error| text.error(None, error.to_string()));
        }
        let Some(Spin { multiplicity, wording, line, source }) = self.valid_spin(options) else { return Ok(molecule) };
        let place = if matches!(source, Source::Beside(_)) { format!(" by {source}") } else { String::new() };
        let refusal = |cause: String| text.error(*line, format!("{wording}{place}, {cause}"));
        let stated = multiplicity.and_then(|stated| usize::try_from(stated).ok());
        let stated =
            stated.ok_or_else(|| refusal(format!("which leaves 2S + 1 unclear; `multiplicity` overrides {source}")))?;
        molecule.with_multiplicity(stated).map_err(|error| refusal(format!("but {error}")))
    }

    /// Where the multiplicity of `molecule` is from, and what puts it in doubt.
    pub fn spin_remarks(&self, molecule: &Molecule, options: &XyzOptions) -> Vec<Remark> {
        let own = molecule.multiplicity();
        let stated = self.valid_spin(options);
        if options.multiplicity.is_some() {
            let other = stated.filter(|spin| spin.multiplicity != i32::try_from(own).ok());
            let note =
                |spin: &Spin| format!("The multiplicity is {own} as set, though by {} {}.", spin.source, spin.wording);
            return other.map(note).map(Remark::note).into_iter().collect();
        }
        let mut remarks = Vec::from_iter(match stated {
            _ if own == 1 => None,
            Some(Spin { source, .. }) => Some(Remark::note(format!("The multiplicity {own} was taken from {source}."))),
            None => Some(Remark::warning(format!(
                "{} with charge {} has an odd number of electrons, and is taken for a doublet. `multiplicity = 2` \
                 confirms that; else check `charge` and the atoms.",
                molecule.formula(),
                molecule.charge()
            ))),
        });
        if !self.is_overridden(options) {
            remarks.extend(
                self.spin_doubts.iter().chain(self.singlet_doubts.iter().filter(|_| own == 1)).map(Remark::warning),
            );
        }
        remarks
    }
}
