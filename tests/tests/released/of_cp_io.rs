//! The items of `cp-io` in release 0.1.0.

use crate::*;

fn items() {
    any::<cp_io::Attributes>();
    let _: Result<cp_io::CderiFile, cp_io::IoError> =
        cp_io::CderiFile::open(any::<&std::path::Path>(), any::<&cp_basis::Basis>(), any::<u64>());
    let _: usize = cp_io::CderiFile::terms(any::<&cp_io::CderiFile>());
    let _: Result<ndarray::Array2<f64>, cp_io::IoError> =
        cp_io::CderiFile::packed_terms(any::<&cp_io::CderiFile>(), any::<std::ops::Range<usize>>());
    let _: u64 = cp_io::FORMAT_VERSION;
    let _: cp_io::Factors = any::<cp_io::FactorFile>().factors;
    let _: cp_io::Attributes = any::<cp_io::FactorFile>().attributes;
    let _: std::collections::BTreeMap<String, ndarray::ArrayD<f64>> = any::<cp_io::FactorFile>().arrays;
    let _: cp_io::FactorFile = cp_io::FactorFile::new(any::<cp_io::Factors>());
    let _: Result<(), cp_io::IoError> =
        cp_io::FactorFile::write(any::<&cp_io::FactorFile>(), any::<&std::path::Path>());
    let _: Result<(), cp_io::IoError> = cp_io::FactorFile::write_as_team(
        any::<&cp_io::FactorFile>(),
        any::<&std::path::Path>(),
        any::<&cp_core::Team>(),
    );
    let _: Result<(), cp_io::IoError> =
        cp_io::FactorFile::write_openfermion(any::<&cp_io::FactorFile>(), any::<&std::path::Path>());
    let _: Result<cp_io::FactorFile, cp_io::IoError> = cp_io::FactorFile::read(any::<&std::path::Path>(), any::<u64>());
    implements!(cp_io::FactorFile: Clone, Debug, Send, Sync);
    let _ =
        matches!(any::<cp_io::Factors>(), cp_io::Factors::Cp4(_) | cp_io::Factors::Cp3(_) | cp_io::Factors::Network(_));
    let _: &'static str = cp_io::Factors::kind(any::<&cp_io::Factors>());
    let _: usize = cp_io::Factors::rank(any::<&cp_io::Factors>());
    let _: usize = cp_io::Factors::stored_numbers(any::<&cp_io::Factors>());
    let _: cp_core::Expansion = cp_io::Factors::expansion(any::<&cp_io::Factors>());
    implements!(cp_io::Factors: Clone, Debug, Send, Sync);
    let _: usize = any::<cp_io::Fcidump>().orbitals;
    let _: Option<usize> = any::<cp_io::Fcidump>().electrons;
    let _: ndarray::Array2<f64> = any::<cp_io::Fcidump>().two_electron;
    let _: Option<ndarray::Array2<f64>> = any::<cp_io::Fcidump>().one_electron;
    let _: Option<f64> = any::<cp_io::Fcidump>().core_energy;
    let _: Result<cp_io::Fcidump, cp_io::IoError> = cp_io::Fcidump::parse(any::<&cp_text::Text>(), any::<u64>());
    implements!(cp_io::Fcidump: Clone, Debug, PartialEq, Send, Sync);
    let _ = matches!(
        any::<cp_io::FileKind>(),
        cp_io::FileKind::PyscfCheckpoint
            | cp_io::FileKind::Cderi
            | cp_io::FileKind::Ipie
            | cp_io::FileKind::Fcidump
            | cp_io::FileKind::Arrays
            | cp_io::FileKind::Other
    );
    let _: Result<cp_io::FileKind, cp_io::IoError> = cp_io::FileKind::of(any::<&std::path::Path>());
    implements!(cp_io::FileKind: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);
    let _ = matches!(
        any::<cp_io::IoError>(),
        cp_io::IoError::Read { path: _, cause: _ }
            | cp_io::IoError::Text(_)
            | cp_io::IoError::Write { path: _, cause: _ }
    );
    let _: cp_io::IoError = any::<cp_text::TextError>().into();
    implements!(cp_io::IoError: Clone, Debug, Display, Error, PartialEq, Send, Sync);
    let _: Result<cp_io::IpieFile, cp_io::IoError> = cp_io::IpieFile::open(any::<&std::path::Path>(), any::<u64>());
    let _: [usize; 2] = cp_io::IpieFile::shape(any::<&cp_io::IpieFile>());
    let _: Result<(Option<ndarray::Array2<f64>>, Option<f64>), cp_io::IoError> =
        cp_io::IpieFile::one_electron_part(any::<&cp_io::IpieFile>());
    let _: Result<ndarray::Array2<f64>, cp_io::IoError> =
        cp_io::IpieFile::packed_terms(any::<&cp_io::IpieFile>(), any::<std::ops::Range<usize>>());
    let _: cp_basis::Molecule = any::<cp_io::PyscfCheckpoint>().molecule;
    let _: cp_basis::Basis = any::<cp_io::PyscfCheckpoint>().basis;
    let _: Option<String> = any::<cp_io::PyscfCheckpoint>().basis_name;
    let _: ndarray::Array2<f64> = any::<cp_io::PyscfCheckpoint>().coefficients;
    let _: ndarray::Array1<f64> = any::<cp_io::PyscfCheckpoint>().energies;
    let _: f64 = any::<cp_io::PyscfCheckpoint>().energy;
    let _: Result<cp_io::PyscfCheckpoint, cp_io::IoError> =
        cp_io::PyscfCheckpoint::read(any::<&std::path::Path>(), any::<u64>());
    implements!(cp_io::PyscfCheckpoint: Clone, Debug, Send, Sync);
    let _ = matches!(any::<cp_io::Tensor>(), cp_io::Tensor::Network(_) | cp_io::Tensor::Dense(_));
    implements!(cp_io::Tensor: Clone, Debug, Send, Sync);
    let _: Result<cp_io::TensorFile, cp_io::IoError> = cp_io::TensorFile::open(any::<&std::path::Path>(), any::<u64>());
    let _: Result<cp_io::TensorFile, cp_io::IoError> =
        cp_io::TensorFile::open_sides(any::<&std::path::Path>(), any::<&std::path::Path>(), any::<u64>());
    let _: &[Vec<usize>] = cp_io::TensorFile::shapes(any::<&cp_io::TensorFile>());
    let _: bool = cp_io::TensorFile::is_streamed(any::<&cp_io::TensorFile>());
    let _: Vec<bool> = cp_io::TensorFile::looks_symmetric(any::<&cp_io::TensorFile>());
    let _: bool = cp_io::TensorFile::looks_shared(any::<&cp_io::TensorFile>());
    let _: Result<cp_io::Tensor, cp_io::IoError> =
        cp_io::TensorFile::load(any::<&cp_io::TensorFile>(), any::<&cp_core::Team>());
    let _: Result<(), cp_io::IoError> =
        cp_io::write_network(any::<&std::path::Path>(), any::<&cp_core::Network>(), any::<&cp_io::Attributes>());
    let _: Result<(), cp_io::IoError> = cp_io::write_whole(any::<&std::path::Path>(), any::<&[u8]>());
}
