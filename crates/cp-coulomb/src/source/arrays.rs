//! A network or a dense tensor in HDF5 or NumPy files.

use super::format::{Format, Role};
use super::origin::{Content, Origin, Source};
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::metadata::{Metadata, name_of};
use crate::monitor::Monitor;
use crate::request::SystemOptions;
use crate::request::TensorName;
use crate::tensor::{Shape, Tensor};
use cp_core::kit::Cost;
use cp_core::{Layout, Team};
use cp_io::TensorFile;
use std::path::{Path, PathBuf};

pub const FORMAT: Format = Format {
    name: "a file of arrays",
    role: Role::Network,
    default_tensor: TensorName::GIVEN,
    keys: &[],
    recognizes: |probe| ["left", "right", "tensor"].iter().any(|name| probe.has(name)),
    open: |path, _, machine| Ok(source(TensorFile::open(path, machine.budget as u64)?, vec![path.into()])),
};

/// A network whose sides are two `.npy` files.
pub fn open_sides(left: &Path, right: &Path, options: &SystemOptions, machine: &Machine) -> Result<Source<'static>> {
    options.check_applies(FORMAT.keys, FORMAT.name)?;
    Ok(source(TensorFile::open_sides(left, right, machine.budget as u64)?, vec![left.into(), right.into()]))
}

fn source(file: TensorFile, files: Vec<PathBuf>) -> Source<'static> {
    let shape = match file.shapes() {
        [left, right] => {
            let layout =
                |shape: &[usize], packed| if packed { Layout::packed(shape[1]) } else { Layout::full(&shape[1..]) };
            let packed = file.looks_symmetric();
            let sides = [layout(left, packed[0]), layout(right, packed[1])];
            Shape {
                terms: left[0],
                sides,
                shared: file.looks_shared(),
                dense: false,
                estimated: false,
                contractions: None,
            }
        }
        shapes => Shape::dense(&shapes[0]),
    };
    let metadata = Metadata { name: name_of(&files[0]), ..Metadata::of_tensor(&shape) };
    Source { metadata, options: SystemOptions::default(), origin: Box::new(Arrays { file, shape }), files }
}

struct Arrays {
    file: TensorFile,
    shape: Shape,
}

impl Origin for Arrays {
    fn cost(&self, _: &Metadata, machine: &Machine) -> Cost {
        // Equal sides are both read before they are found to be equal.
        let sides = Shape { shared: false, ..self.shape.clone() }.side_bytes().iter().sum::<f64>();
        self.file.loading_cost().holding(if self.shape.dense { sides } else { sides / machine.processes() })
    }

    fn load(&self, _: &SystemOptions, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        match self.file.load(team)? {
            cp_io::Tensor::Network(network) => Ok(Content::Given(Tensor::Network(network))),
            cp_io::Tensor::Dense(dense) => Ok(Content::Given(Tensor::Dense(dense))),
            _ => refuse("the file holds neither a network nor a dense tensor"),
        }
    }
}
