#![doc = include_str!("../README.md")]

mod decode;
mod remark;
mod suggest;
mod text;

pub use remark::Remark;
pub use suggest::suggestion;
pub use text::{Line, Text, TextError, parse_real};
