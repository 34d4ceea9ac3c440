//! A decoded file, its lines, and errors that point at them.

use flate2::read::MultiGzDecoder;
use std::io::Read;
use std::path::Path;

const GZIP: &[u8] = b"\x1f\x8b";

/// A fault in a text file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {cause}", line.map_or(String::new(), |line| format!(", line {line}")))]
#[non_exhaustive]
pub struct TextError {
    /// The file's name.
    pub file: String,
    /// The line, from 1, if one line is at fault.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

/// The contents of a text file, and its name.
#[derive(Clone, Debug)]
pub struct Text {
    name: String,
    content: String,
}

/// One line of a [`Text`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its number, from 1.
    pub number: usize,
    /// Its text without surrounding white space.
    pub content: &'a str,
    file: &'a str,
}

impl Text {
    /// Reads and decodes a file of at most `max_bytes`. A gzipped one may inflate to as many.
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, TextError> {
        let name = path.display().to_string();
        let fault = |cause: String| TextError { file: name.clone(), line: None, cause };
        let unreadable = |error: std::io::Error| fault(format!("cannot be read: {error}"));
        let too_large = || fault(format!("is larger than the {max_bytes} bytes allowed for this kind of file"));
        let file = std::fs::File::open(path).map_err(unreadable)?;
        if file.metadata().map_err(unreadable)?.len() > max_bytes {
            return Err(too_large());
        }
        // A pipe has no length to check beforehand.
        let mut bytes = Vec::new();
        if file.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)? as u64 > max_bytes {
            return Err(too_large());
        }
        if bytes.starts_with(GZIP) {
            let packed = std::mem::take(&mut bytes);
            let inflated = MultiGzDecoder::new(&packed[..]).take(max_bytes.saturating_add(1)).read_to_end(&mut bytes);
            if inflated.map_err(|error| fault(format!("is gzipped, but damaged or cut off ({error})")))? as u64
                > max_bytes
            {
                return Err(too_large());
            }
        }
        Self::decode(&name, &bytes)
    }

    /// The `start` of a file, inflated if it is gzipped, to tell its kind by.
    pub fn inflate_start(start: Vec<u8>, max_bytes: u64) -> Vec<u8> {
        let mut inflated = Vec::new();
        // The stream is cut off, so an error only ends it.
        let _ = MultiGzDecoder::new(&start[..]).take(max_bytes).read_to_end(&mut inflated);
        if start.starts_with(GZIP) { inflated } else { start }
    }

    /// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or a legacy code page.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<Self, TextError> {
        let cause = "is not a text file, or is cut off in the middle of a character".into();
        let content = crate::decode::decode(bytes).ok_or(TextError { file: name.into(), line: None, cause })?;
        Ok(Self { name: name.into(), content })
    }

    /// The file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text, with `\n` line endings.
    pub fn content(&self) -> &str {
        &self.content
    }

    /// Every line, blank ones too.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        self.content.lines().enumerate().map(|(i, line)| Line { number: i + 1, content: line.trim(), file: &self.name })
    }

    /// An error about the file as a whole, or about the given line.
    pub fn error(&self, line: Option<usize>, cause: impl Into<String>) -> TextError {
        TextError { file: self.name.clone(), line, cause: cause.into() }
    }
}

impl<'a> Line<'a> {
    /// An error about this line.
    pub fn error(&self, cause: impl Into<String>) -> TextError {
        TextError { file: self.file.into(), line: Some(self.number), cause: cause.into() }
    }

    /// This line up to the first of the comment `markers`.
    pub fn uncommented(self, markers: &[char]) -> Self {
        Self { content: self.content.split(markers).next().unwrap_or("").trim_end(), ..self }
    }

    /// The same place in the file, with another `content`, such as a part of its own.
    pub fn with_content(self, content: &'a str) -> Self {
        Self { content: content.trim(), ..self }
    }

    /// The words between white space.
    pub fn words(&self) -> Vec<&'a str> {
        self.content.split_whitespace().collect()
    }

    /// `word` as a finite number.
    pub fn real(&self, word: &str) -> Result<f64, TextError> {
        parse_real(word).ok_or_else(|| {
            let comma = parse_real(&word.replacen(',', ".", 1)).is_some();
            let hint = if comma { "; write a decimal point, not a comma" } else { "" };
            self.error(format!("`{word:.40}` is not a finite number{hint}"))
        })
    }
}

/// A finite number, also with Fortran's `D` exponent, its `1.0-100`, Mathematica's `1.2*^-6`, or a typographic minus.
pub fn parse_real(word: &str) -> Option<f64> {
    let plain = word.parse().ok().or_else(|| {
        let word = word.replace(['D', 'd'], "e").replace("*^", "e").replace('\u{2212}', "-");
        // Fortran drops the letter before an exponent of three digits.
        let bare = word.rfind(['+', '-']).filter(|&at| at + 4 == word.len() && word[..at].contains('.'));
        word.parse().ok().or_else(|| bare.and_then(|at| format!("{}e{}", &word[..at], &word[at..]).parse().ok()))
    });
    plain.filter(|value: &f64| value.is_finite())
}
