//! The charge and the spin in a line of free text.

use super::Comment;
use super::entry::is_in_key;
use crate::formats::draft::Draft;
use crate::formats::state::{Charge, Electrons, Source, Spin};
use cp_text::parse_real;

/// The largest charge and multiplicity that are believed where no word says what they are.
const LARGEST_BARE: i32 = 8;
const CHARGE_KEYS: [&str; 12] = [
    "charge",
    "total_charge",
    "net_charge",
    "molecular_charge",
    "formal_charge",
    "mol_charge",
    "tot_charge",
    "totalcharge",
    "netcharge",
    "charge_total",
    "chrg",
    "chg",
];
const MULTIPLICITY_KEYS: [&str; 5] =
    ["multiplicity", "mult", "spin_multiplicity", "molecular_multiplicity", "spinmult"];
const UNPAIRED_KEYS: [&str; 4] = ["uhf", "unpaired", "unpaired_electrons", "num_unpaired_electrons"];
/// These keys give S, 2S or 2S + 1, as the writer likes.
const SPIN_KEYS: [&str; 2] = ["spin", "total_spin"];
const MULTIPLICITY_NAMES: [&str; 7] = ["singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet"];

pub fn is_read(key: &str) -> bool {
    key == "q"
        || [&CHARGE_KEYS[..], &MULTIPLICITY_KEYS, &UNPAIRED_KEYS, &SPIN_KEYS].iter().any(|keys| keys.contains(&key))
}

/// An integer such as `2`, `+2`, `2.0` or `2+`.
fn integer(word: &str) -> Option<i32> {
    let word = word.split(',').next()?.trim_end_matches(['.', ')', ']']);
    let signed = ['+', '-'].into_iter().find_map(|sign| Some(format!("{sign}{}", word.strip_suffix(sign)?)));
    let number = parse_real(signed.as_deref().unwrap_or(word))?;
    (number.fract() == 0.0 && number.abs() <= f64::from(i16::MAX)).then_some(number as i32)
}

/// Whether nuclei of so many `protons` can have this state.
fn is_possible(protons: i32, charge: i32, multiplicity: i32) -> bool {
    let electrons = protons - charge;
    let in_range = charge.abs() <= LARGEST_BARE && (1..=LARGEST_BARE).contains(&multiplicity);
    in_range && electrons > 0 && electrons >= multiplicity - 1 && (electrons + multiplicity) % 2 == 1
}

impl Comment<'_> {
    /// The whole number that one of the `keys` has, or a small one that follows such a word, as in `charge 2`.
    fn count(&self, keys: &[&str]) -> Option<i32> {
        let words = self.words();
        let after_word = |key: &str| {
            let pair = words.windows(2).find(|pair| pair[0].rsplit(|c| !is_in_key(c)).next() == Some(key))?;
            // After a bare word, a decimal is more likely a partial charge or an energy.
            let is_decimal = pair[1].trim_end_matches('.').contains('.');
            integer(pair[1]).filter(|number| !is_decimal && number.abs() <= LARGEST_BARE)
        };
        keys.iter().find_map(|key| self.value(key).and_then(integer).or_else(|| after_word(key)))
    }

    fn keyed_spin(&self, electrons: &mut Electrons) {
        let line = Some(self.line.number);
        let unclear = |wording| Spin::unclear(wording, line, Source::Comment);
        let named = MULTIPLICITY_KEYS.iter().find_map(|key| self.value(key));
        let of_name = |name: &str| match MULTIPLICITY_NAMES.iter().position(|known| *known == name) {
            Some(place) => Spin::of_multiplicity(place as i32 + 1, line, Source::Comment),
            None => unclear(format!("the multiplicity is {name:.40}")),
        };
        let multiplicity = self.count(&MULTIPLICITY_KEYS).map(|m| Spin::of_multiplicity(m, line, Source::Comment));
        let unpaired = self.count(&UNPAIRED_KEYS).map(|count| Spin::of_unpaired(count, line, Source::Comment));
        let mut stated = vec![multiplicity.or(named.map(of_name)), unpaired];
        for (key, value) in SPIN_KEYS.iter().filter_map(|key| Some((*key, self.value(key)?))) {
            let counted = stated.iter().flatten().find_map(|spin| spin.multiplicity).map(f64::from);
            let number = value.strip_suffix("/2").map_or(parse_real(value), |twice| Some(0.5 * parse_real(twice)?));
            let agrees = |(m, number): (f64, f64)| [0.5 * (m - 1.0), m - 1.0, m].contains(&number);
            // Only S can be half of an odd number.
            let half = number.filter(|s| s.fract() == 0.5 && *s < f64::from(LARGEST_BARE));
            stated.push(match integer(value) {
                _ if counted.zip(number).is_some_and(agrees) => None,
                None if half.is_some() => half.map(|s| Spin::of_unpaired((2.0 * s) as i32, line, Source::Comment)),
                Some(0) => Some(Spin::of_multiplicity(1, line, Source::Comment)),
                // Data sets write `spin=1` for a singlet. A total spin of 1 is as likely a triplet.
                Some(1) if key == "spin" || stated[0].is_some() => None,
                Some(1) => {
                    electrons.singlet_doubts.push(format!(
                        "`{key}=1` on line {} was taken for a singlet, but may mean a triplet. `multiplicity = 1` \
                         confirms the singlet.",
                        self.line.number
                    ));
                    None
                }
                None if MULTIPLICITY_NAMES.contains(&value) => Some(of_name(value)),
                None if parse_real(value).is_none() && !value.contains('/') => None,
                _ => Some(unclear(format!("the spin is {value:.40}"))),
            });
        }
        let disagreement = |first: Spin, second: Spin| match first.multiplicity == second.multiplicity {
            true => first,
            false => unclear(format!("{} and {}", first.wording, second.wording)),
        };
        electrons.spin = stated.into_iter().flatten().reduce(disagreement);
    }

    /// What keys say. The result is `None` if there are none for the charge or the spin.
    fn keyed_electrons(&self, protons: i32) -> Option<Electrons> {
        let mut electrons = Electrons::default();
        self.keyed_spin(&mut electrons);
        let is_open = electrons.spin.as_ref().is_some_and(|spin| !spin.is_singlet());
        let short = self.value("q").and_then(integer).filter(|&charge| is_open || is_possible(protons, charge, 1));
        let charge = self.count(&CHARGE_KEYS).or(short);
        electrons.charge = charge.map(|value| Charge { value, source: Source::Comment });
        for entry in self.entries.iter().filter(|entry| CHARGE_KEYS.contains(&entry.key.as_str())) {
            if charge.is_none() || integer(&entry.value) != charge {
                self.doubt_charge(&entry.to_string(), &mut electrons);
            }
        }
        if let (None, Some(value)) = (charge, self.value("q")) {
            self.doubt_charge(&format!("q={value:.40}"), &mut electrons);
        }
        let has_doubts = !electrons.charge_doubts.is_empty() || !electrons.singlet_doubts.is_empty();
        (charge.is_some() || electrons.spin.is_some() || has_doubts).then_some(electrons)
    }

    fn doubt_charge(&self, words: &str, electrons: &mut Electrons) {
        electrons.charge_doubts.push(format!(
            "The charge is {}: `{words}` in the comment line was not taken for this molecule's. `charge` sets it.",
            electrons.stated_charge().unwrap_or(0)
        ));
    }

    /// What two bare numbers say, as in `0 1` or QCElemental's `0 1 H2O`.
    fn bare_electrons(&self, protons: i32) -> Electrons {
        let mut electrons = Electrons::default();
        let whole = |word: &&str| word.replace('\u{2212}', "-").parse::<i32>().ok();
        let numbers: Vec<_> = self.words().iter().map(whole).collect();
        match numbers[..] {
            [Some(charge), Some(multiplicity)] | [Some(charge), Some(multiplicity), None, ..]
                if is_possible(protons, charge, multiplicity) =>
            {
                electrons.charge = Some(Charge { value: charge, source: Source::Comment });
                electrons.spin = Some(Spin::of_multiplicity(multiplicity, Some(self.line.number), Source::Comment));
                // An odd charge is borne out by the count of electrons.
                if numbers.len() > 2 && charge != 0 && charge % 2 == 0 && !self.ends_with_formula(protons) {
                    electrons.charge_doubts.push(format!(
                        "The charge {charge} was taken from the first word of the comment line. If that is none, set \
                         `charge`."
                    ));
                }
            }
            [Some(charge), Some(multiplicity)] => {
                self.doubt_charge(&format!("{charge} {multiplicity}"), &mut electrons)
            }
            [.., None, Some(charge), Some(multiplicity)]
                if is_possible(protons, charge, multiplicity) && (charge, multiplicity) != (0, 1) =>
            {
                self.doubt_charge(&format!("{charge} {multiplicity}"), &mut electrons);
            }
            _ => {}
        }
        electrons
    }

    /// Whether the third and last word is a formula with so many `protons`, as QCElemental writes it.
    fn ends_with_formula(&self, protons: i32) -> bool {
        let [_, _, formula] = self.line.words()[..] else { return false };
        let starts: Vec<_> =
            formula.match_indices(char::is_uppercase).map(|(at, _)| at).chain([formula.len()]).collect();
        let protons_of = |bounds: &[usize]| {
            let term = &formula[bounds[0]..bounds[1]];
            let symbol = term.trim_end_matches(|c: char| c.is_ascii_digit());
            let count = if symbol == term { 1 } else { term[symbol.len()..].parse::<u16>().ok()? };
            Some(crate::Element::from_symbol(symbol)?.number() * usize::from(count))
        };
        starts.windows(2).map(protons_of).sum::<Option<usize>>() == Some(protons as usize)
    }

    /// Words such as "dianion", "Mg2+" and "triplet", where no number gives the charge or the spin.
    fn doubt_by_words(&self, electrons: &mut Electrons) {
        let words = self.words();
        let is_double_ion = |word: &&&str| {
            let has_sign = |sign: &str| {
                let ends_word = |(at, _)| at > 0 && !word[at + sign.len()..].starts_with(char::is_alphanumeric);
                word.match_indices(sign).any(ends_word)
            };
            let is_formula = word.starts_with(|c: char| c.is_alphabetic() || "[(".contains(c)) && !word.contains('=');
            word.contains("dianion") || word.contains("dication") || (is_formula && (has_sign("2+") || has_sign("2-")))
        };
        if let (None, Some(word)) = (electrons.charge, words.iter().find(is_double_ion)) {
            self.doubt_charge(&format!("{word:.40}"), electrons);
        }
        let open = ["triplet", "quintet", "septet"].into_iter().find(|name| self.lower.contains(name));
        if let (None, Some(name), false) = (&electrons.spin, open, self.lower.contains("singlet")) {
            electrons.singlet_doubts.push(format!(
                "Line {} speaks of a {name}, but the singlet is computed. `multiplicity = 1` confirms it.",
                self.line.number
            ));
        }
    }

    /// The charge and the spin of a molecule whose nuclei have so many `protons`.
    pub fn electrons(&self, protons: i32) -> Electrons {
        let mut electrons = self.keyed_electrons(protons).unwrap_or_else(|| self.bare_electrons(protons));
        self.doubt_by_words(&mut electrons);
        electrons
    }

    /// For a title or a remark, where the format has its own place for the state: warns if this line gives another.
    pub fn compare_with(&self, draft: &mut Draft) {
        let Some(titled) = self.keyed_electrons(draft.protons()) else { return };
        let own = draft.electrons.stated_charge().unwrap_or(0);
        let line = self.line.number;
        if let Some(charge) = titled.stated_charge().filter(|&charge| charge != own) {
            let doubt = format!("The charge is {own}, but the text on line {line} says {charge}. `charge` sets it.");
            draft.electrons.charge_doubts.push(doubt);
        }
        let Some(Spin { wording, multiplicity, .. }) = titled.spin else { return };
        match draft.electrons.spin.as_ref().and_then(|spin| spin.multiplicity) {
            None | Some(1) if multiplicity != Some(1) => draft.electrons.singlet_doubts.push(format!(
                "By the text on line {line} {wording}, but the singlet is computed. `multiplicity = 1` confirms it."
            )),
            Some(own) if multiplicity.is_some_and(|titled| titled != own) => draft.electrons.spin_doubts.push(format!(
                "The multiplicity is {own}, but by the text on line {line} {wording}. `multiplicity` sets it."
            )),
            _ => {}
        }
    }
}
