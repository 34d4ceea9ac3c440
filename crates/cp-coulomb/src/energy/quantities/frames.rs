//! The fragments of each frame of a file.

use crate::error::{Result, refuse};
use crate::request::InteractionRequest;
use cp_basis::{Fragment, Structure};

/// What the `request` or a frame states holds for that frame. The rest comes from the widest frame, since pieces may
/// merge at short range.
pub fn fragments_of(frames: &[Structure], request: &InteractionRequest) -> Result<Vec<Vec<Fragment>>> {
    let number_of = |frame: &Structure| frame.frame.unwrap_or(1);
    let identity = |frame: &Structure| {
        let atoms = frame.molecule.atoms().iter().map(|atom| (atom.element, atom.ghost));
        (Vec::from_iter(atoms), frame.numbers.clone(), frame.molecule.charge(), frame.molecule.multiplicity())
    };
    if let Some(other) = frames.iter().find(|frame| identity(frame) != identity(&frames[0])) {
        return refuse(format!(
            "frame {} has other atoms or another charge or spin than the first, so they are no curve; choose one with `frame`",
            number_of(other)
        ));
    }
    let split = |frame: &Structure, atoms: Option<&[Vec<usize>]>| {
        frame.split_with_spins(atoms, request.charges.as_deref(), request.multiplicities.as_deref())
    };
    let found: Vec<_> = frames.iter().map(|frame| split(frame, request.fragments.as_deref())).collect();
    let separated = frames.iter().zip(&found).filter_map(|(frame, own)| {
        let own = own.as_ref().ok()?;
        Some((frame.separation(own), own))
    });
    let Some(widest) = separated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, fragments)| fragments.clone()) else {
        return Err(found.into_iter().find_map(|own| own.err()).expect("there is a frame").into());
    };
    let is_within = |piece: &Fragment, others: &[Fragment]| {
        others.iter().any(|other| piece.atoms.iter().all(|atom| other.atoms.contains(atom)))
    };
    let widest_atoms: Vec<_> = widest.iter().map(|fragment| fragment.atoms.clone()).collect();
    let mut all = Vec::new();
    for (frame, own) in frames.iter().zip(found) {
        let number = number_of(frame);
        let states_charges = frame.fragments.as_ref().is_some_and(|stated| stated.charges.is_some());
        all.push(match own {
            Ok(own) if frame.fragments.is_some() => own,
            Err(error) if states_charges => return refuse(format!("frame {number}: {error}")),
            Ok(own) if !widest.iter().all(|piece| is_within(piece, &own)) => {
                return refuse(format!("frame {number} has other pieces than the rest; give `fragments`"));
            }
            _ => split(frame, Some(&widest_atoms)).unwrap_or_else(|_| widest.clone()),
        });
    }
    Ok(all)
}
