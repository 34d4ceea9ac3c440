//! Saved factors as the tensor to fit, such as THC for CP4.

use super::format::{Format, Role};
use super::origin::{Content, Origin, Source};
use crate::error::Result;
use crate::labels::{Labels, warning_on_fitting};
use crate::machine::Machine;
use crate::metadata::{Metadata, name_of};
use crate::monitor::Monitor;
use crate::request::{SystemOptions, TensorName};
use crate::tensor::Tensor;
use cp_core::Team;
use cp_core::kit::Cost;
use cp_io::FactorFile;
use cp_text::Remark;
use std::path::Path;

const DISTANCE_FROM_FACTORS: &str = "Errors are distances from the given factors, not from the tensor that those fit.";

pub const FORMAT: Format = Format {
    name: "a file of factors",
    role: Role::Network,
    default_tensor: TensorName::GIVEN,
    keys: &[],
    // A robust approximant holds both exact sides, and those are the better tensor to fit.
    recognizes: |probe| !probe.has("left") && ["factor_0", "thc_leaf", "sos_leaves"].iter().any(|name| probe.has(name)),
    open,
};

fn open(path: &Path, _: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    let file = FactorFile::read(path, machine.budget as u64)?;
    let tensor = Tensor::of_factors(&file.factors).map_err(|error| error.at(path.display()))?;
    let remarks = [Some(Remark::note(DISTANCE_FROM_FACTORS)), warning_on_fitting(&file).map(Remark::warning)];
    let metadata = Metadata {
        name: name_of(path),
        labels: Some(Labels::of(&file).into()),
        remarks: remarks.into_iter().flatten().collect(),
        ..Metadata::of_tensor(&tensor.shape())
    };
    Ok(Source { metadata, options: SystemOptions::default(), origin: Box::new(Held(tensor)), files: vec![path.into()] })
}

/// A tensor that is in memory from the start. The plan counts it as the loaded one.
struct Held(Tensor);

impl Origin for Held {
    fn cost(&self, _: &Metadata, _: &Machine) -> Cost {
        Cost { bytes: self.0.shape().side_bytes().iter().sum(), flops: 0.0 }
    }

    fn load(&self, _: &SystemOptions, _: &Team, _: &mut dyn Monitor) -> Result<Content> {
        Ok(Content::Given(self.0.clone()))
    }
}
