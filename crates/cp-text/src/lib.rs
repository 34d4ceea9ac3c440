#![doc = include_str!("../README.md")]

mod decode;
mod suggest;
mod text;

pub use suggest::suggestion;
pub use text::{Line, Text, TextError, parse_real};
