//! Where the tensors come from. Opening a source checks it and learns its shapes; loading it does the work.

mod basis;
mod load;
mod open;

pub use load::Loaded;

use crate::failure::{Outcome, refuse};
use crate::input::TensorName;
use cp_basis::{Basis, Molecule};
use cp_io::{CderiFile, Fcidump, IpieFile, PyscfCheckpoint, TensorFile};
use cp_scf::Space;
use sha2::{Digest, Sha256};
use std::path::PathBuf;

/// One molecule in one basis, or one file of integrals.
pub struct Source {
    /// Its names, counts and notes, as far as they are known before loading.
    pub system: cp_report::System,
    pub kind: Kind,
    /// The files that loading reads.
    pub files: Vec<PathBuf>,
}

pub enum Kind {
    Molecule(Box<Chemistry>),
    Fcidump { dump: Fcidump, threshold: f64 },
    Ipie(IpieFile),
    Arrays(TensorFile),
}

pub struct Chemistry {
    pub molecule: Molecule,
    pub basis: Basis,
    pub orbitals: OrbitalSource,
    pub root: RootSource,
}

pub enum OrbitalSource {
    Scf { fitting: Basis, label: String, iterations: usize },
    Checkpoint(Box<PyscfCheckpoint>),
}

pub enum RootSource {
    Fitting(Basis),
    Cholesky(f64),
    Cderi(CderiFile),
}

/// The shape of a tensor, for planning.
#[derive(Clone, Debug)]
pub struct Shape {
    /// X, or 0 for a dense tensor.
    pub terms: usize,
    /// Whether X is a guess, as it is before a Cholesky decomposition.
    pub estimated: bool,
    /// The extents of each side, and whether it is packed.
    pub sides: [(Vec<usize>, bool); 2],
    pub shared: bool,
}

impl Shape {
    pub fn extents(&self) -> Vec<usize> {
        [&self.sides[0].0[..], &self.sides[1].0].concat()
    }

    pub fn elements(&self) -> f64 {
        self.extents().iter().map(|&extent| extent as f64).product()
    }

    /// The stored columns of each side.
    pub fn columns(&self) -> [f64; 2] {
        self.sides.each_ref().map(|(extents, packed)| {
            let all: f64 = extents.iter().map(|&extent| extent as f64).product();
            if *packed { 0.5 * (all + extents[0] as f64) } else { all }
        })
    }
}

impl Source {
    pub fn extent(&self, space: Space) -> usize {
        match space {
            Space::Occupied => self.system.n_occupied,
            Space::Virtual => self.system.n_virtual,
            _ => self.system.n_occupied + self.system.n_virtual,
        }
    }

    pub fn shape(&self, tensor: TensorName) -> Outcome<Shape> {
        let terms = self.system.n_aux;
        if let Kind::Arrays(file) = &self.kind {
            let symmetric = file.looks_symmetric();
            let sides = match file.shapes() {
                [left, right] => [(left[1..].to_vec(), symmetric[0]), (right[1..].to_vec(), symmetric[1])],
                shapes => <[_; 2]>::from(shapes[0].split_at(shapes[0].len() / 2)).map(|half| (half.to_vec(), false)),
            };
            let shared = file.looks_shared();
            return Ok(Shape { terms, estimated: false, sides, shared });
        }
        let pairs = tensor.pairs().expect("only a [network] has a tensor without spaces");
        if let Some(space) = pairs.as_flattened().iter().find(|&&space| self.extent(space) == 0) {
            let which = if *space == Space::Virtual { "virtual" } else { "active occupied" };
            let advice = "check the basis and `frozen_core` or, for an integral file, `electrons`";
            return refuse(format!("{tensor} is empty, since there are no {which} orbitals; {advice}"));
        }
        let sides = pairs.map(|[p, q]| (vec![self.extent(p), self.extent(q)], p == q));
        Ok(Shape { terms, estimated: self.is_decomposed(), sides, shared: pairs[0] == pairs[1] })
    }

    /// Whether B comes from a Cholesky decomposition, whose length is not known beforehand.
    pub fn is_decomposed(&self) -> bool {
        matches!(self.kind, Kind::Fcidump { .. })
            || self.chemistry().is_some_and(|c| matches!(c.root, RootSource::Cholesky(_)))
    }

    pub fn chemistry(&self) -> Option<&Chemistry> {
        if let Kind::Molecule(chemistry) = &self.kind { Some(chemistry) } else { None }
    }

    /// A digest of everything that the tensors depend on: contents, never names or dates.
    pub fn fingerprint(&self) -> Outcome<String> {
        let mut digest = Sha256::new();
        let system = &self.system;
        digest.update(format!("{} {} {}", env!("CARGO_PKG_VERSION"), system.n_frozen, system.n_occupied));
        if let Kind::Fcidump { threshold, .. } = &self.kind {
            digest.update(threshold.to_le_bytes());
        }
        if let Some(Chemistry { molecule, basis, orbitals, root }) = self.chemistry() {
            let scf = if let OrbitalSource::Scf { fitting, .. } = orbitals { Some(fitting) } else { None };
            let fitting = if let RootSource::Fitting(fitting) = root { Some(fitting) } else { None };
            let threshold = if let RootSource::Cholesky(threshold) = root { Some(threshold) } else { None };
            digest.update(format!("{:?}", (molecule, basis, scf, fitting, threshold)));
        }
        for path in &self.files {
            let hash = crate::folder::hash_file(path);
            digest.update(hash.or_else(|error| refuse(format!("{}: cannot be read: {error}", path.display())))?);
        }
        Ok(format!("{:x}", digest.finalize()))
    }

    /// What the defaults of the input came to for this system.
    pub fn describe(&self) -> serde_json::Value {
        let (system, chemistry) = (&self.system, self.chemistry());
        serde_json::json!({
            "name": system.name,
            "basis": system.basis,
            "scf_fitting": chemistry.and_then(|chemistry| match &chemistry.orbitals {
                OrbitalSource::Scf { label, .. } => Some(label),
                OrbitalSource::Checkpoint(_) => None,
            }),
            "cartesian": system.cartesian,
            "charge": chemistry.map(|chemistry| chemistry.molecule.charge()),
            "frozen": system.n_frozen,
        })
    }
}
