//! NumPy's `.npy` and `.npz` files.

use crate::Attributes;
use crate::error::{Cause, Unsupported};
use ndarray::ArrayD;
use ndarray_npy::ReadNpyExt;
use ndarray_npy::npy::header::{Header, Layout};
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

/// The entry of an `.npz` file that holds its attributes, as JSON.
const METADATA: &str = "metadata";
/// NumPy itself refuses longer headers.
const MAX_HEADER: u32 = 10_000;
/// The bytes of a text that are read.
const MAX_TEXT: u64 = 1 << 24;

/// An `.npz` file, or an `.npy` file whose one array is called `tensor`.
pub struct Reader {
    path: PathBuf,
    zipped: bool,
}

impl Reader {
    pub fn new(path: &Path, zipped: bool) -> Self {
        Self { path: path.into(), zipped }
    }

    fn with_entry<T>(&self, name: &str, read: impl FnOnce(&mut dyn Read) -> Result<T, Cause>) -> Result<T, Cause> {
        let mut file = BufReader::new(File::open(&self.path)?);
        if self.zipped { read(&mut ZipArchive::new(file)?.by_name(&format!("{name}.npy"))?) } else { read(&mut file) }
    }

    pub fn names(&self) -> Result<Vec<String>, Cause> {
        if !self.zipped {
            return Ok(vec!["tensor".into()]);
        }
        let archive =
            ZipArchive::new(File::open(&self.path)?).map_err(|e| format!("the file is damaged or cut off ({e})"))?;
        let names: Vec<_> = archive.file_names().collect::<Result<_, _>>()?;
        Ok(names
            .iter()
            .filter_map(|name| name.strip_suffix(".npy"))
            .filter(|&name| name != METADATA)
            .map(Into::into)
            .collect())
    }

    fn header(entry: &mut dyn Read) -> Result<Header, Cause> {
        let mut start = [0; 12];
        entry.read_exact(&mut start)?;
        let high = if start[6] == 1 { [0, 0] } else { [start[10], start[11]] };
        if u32::from_le_bytes([start[8], start[9], high[0], high[1]]) > MAX_HEADER {
            return Err("its header is too long".into());
        }
        let mut whole = start.to_vec();
        let length = usize::from(u16::from_le_bytes([start[8], start[9]])) + if start[6] == 1 { 10 } else { 12 };
        entry.take(length.saturating_sub(start.len()) as u64).read_to_end(&mut whole)?;
        // The parser's time grows exponentially with nesting, and a plain array's header has two brackets.
        if whole[10..].iter().filter(|byte| b"([{".contains(byte)).count() > 4 {
            return Err(Unsupported("is a structured array, not one of real numbers".into()).into());
        }
        Ok(Header::from_reader(&mut &whole[..])?)
    }

    pub fn shape(&self, name: &str) -> Result<Vec<usize>, Cause> {
        Ok(self.with_entry(name, Self::header)?.shape)
    }

    pub fn array(&self, name: &str) -> Result<ArrayD<f64>, Cause> {
        let descriptor = self.with_entry(name, Self::header)?.type_descriptor;
        self.with_entry(name, |entry| match descriptor.as_string().and_then(|text| text.get(1..)) {
            Some("f8") => Ok(ArrayD::<f64>::read_npy(entry)?),
            Some("f4") => Ok(ArrayD::<f32>::read_npy(entry)?.mapv(f64::from)),
            Some("i8") => Ok(ArrayD::<i64>::read_npy(entry)?.mapv(|x| x as f64)),
            Some("i4") => Ok(ArrayD::<i32>::read_npy(entry)?.mapv(f64::from)),
            _ => Err(Unsupported(format!("has the type {descriptor}; use real numbers of 4 or 8 bytes")).into()),
        })
    }

    /// One string, of Python's `str` or `bytes`.
    pub fn text(&self, name: &str) -> Result<String, Cause> {
        self.with_entry(name, |entry| {
            let descriptor = Self::header(entry)?.type_descriptor;
            let mut bytes = Vec::new();
            entry.take(MAX_TEXT).read_to_end(&mut bytes)?;
            let characters = |code: fn([u8; 4]) -> u32| {
                let all = bytes.as_chunks().0.iter().map(|&four| char::from_u32(code(four)));
                all.collect::<Option<String>>().ok_or("it is not Unicode")
            };
            let text = match descriptor.as_string().and_then(|text| text.get(..2)) {
                Some("<U") => characters(u32::from_le_bytes)?,
                Some(">U") => characters(u32::from_be_bytes)?,
                Some("|S") => String::from_utf8(bytes)?,
                _ => return Err(Unsupported(format!("has the type {descriptor}, and is no text")).into()),
            };
            Ok(text.trim_end_matches('\0').into())
        })
    }

    pub fn attributes(&self) -> Result<Attributes, Cause> {
        if !self.zipped || ZipArchive::new(File::open(&self.path)?)?.index_for_name("metadata.npy").is_none() {
            return Ok(Attributes::new());
        }
        self.with_entry(METADATA, |entry| {
            let is_bytes = Self::header(entry)?.type_descriptor.as_string().is_some_and(|text| text.starts_with("|S"));
            let mut json = Vec::new();
            entry.take(MAX_TEXT).read_to_end(&mut json)?;
            Ok(serde_json::from_slice(&json).ok().filter(|_| is_bytes).unwrap_or_default())
        })
    }
}

/// Writes `.npz` entries a few rows at a time, which `ndarray-npy` cannot.
pub struct Writer(ZipWriter<BufWriter<File>>);

impl Writer {
    pub fn create(path: &Path, attributes: &Attributes) -> Result<Self, Cause> {
        let mut writer = Self(ZipWriter::new(BufWriter::new(File::create(path)?)));
        let json = serde_json::to_vec(attributes)?;
        writer.entry(METADATA, &format!("|S{}", json.len()), &[])?;
        writer.0.write_all(&json)?;
        Ok(writer)
    }

    fn entry(&mut self, name: &str, descriptor: &str, shape: &[usize]) -> Result<(), Cause> {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
        self.0.start_file(format!("{name}.npy"), options)?;
        let type_descriptor = format!("'{descriptor}'").parse()?;
        Ok(Header { type_descriptor, layout: Layout::Standard, shape: shape.to_vec() }.write(&mut self.0)?)
    }

    pub fn begin(&mut self, name: &str, shape: &[usize]) -> Result<(), Cause> {
        self.entry(name, "<f8", shape)
    }

    pub fn rows(&mut self, values: &[f64]) -> Result<(), Cause> {
        Ok(self.0.write_all(&values.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())?)
    }

    pub fn close(self) -> Result<(), Cause> {
        Ok(self.0.finish()?.flush()?)
    }
}
