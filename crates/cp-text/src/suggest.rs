//! Help with misspelt names.

/// `" (did you mean `name`?)"` for the candidate nearest to `word`, or nothing if none is near.
pub fn suggestion<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let scored = candidates.into_iter().map(|name| (strsim::damerau_levenshtein(&word, &name.to_lowercase()), name));
    let near = scored.filter(|&(distance, name)| {
        distance <= word.len().max(name.len()).div_ceil(3) || (word.len() > 2 && name.contains(&word))
    });
    near.min_by_key(|&(distance, _)| distance).map_or(String::new(), |(_, name)| format!(" (did you mean `{name}`?)"))
}
