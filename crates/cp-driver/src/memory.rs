//! Sizes, and what this machine allows.

use std::fs::read_to_string;
use std::path::Path;

/// Bytes from text such as `8GB`, `1.5 GiB` or `500M`.
pub fn parse_size(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_lowercase();
    let number = lower.trim_end_matches(char::is_alphabetic);
    let unit = lower[number.len()..].trim_end_matches('b');
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000.0f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix);
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * base.powi(power as i32));
    bytes.filter(|bytes| (1e3..1e18).contains(bytes)).ok_or("expected a size with a unit, such as 8GB or 500MiB".into())
}

pub fn show_size(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        ..1e15 => format!("{:.2} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}

fn number_after(file: &str, label: &str) -> Option<f64> {
    read_to_string(file)
        .ok()?
        .lines()
        .find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

/// The tightest limit of this process's control group and of those above it, where batch schedulers put theirs.
fn cgroup_limit() -> Option<f64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let paths =
        groups.lines().filter_map(|line| line.splitn(3, ':').nth(2)).flat_map(|path| Path::new(path).ancestors());
    let files = paths.flat_map(|path| {
        let path = path.display();
        [format!("/sys/fs/cgroup{path}/memory.max"), format!("/sys/fs/cgroup/memory{path}/memory.limit_in_bytes")]
    });
    files.filter_map(|file| number_after(&file, "")).reduce(f64::min)
}

/// The bytes that each of `processes` on this machine may use.
pub fn allowed(processes: usize) -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let machine = Some(system.total_memory() as f64 * 0.95).filter(|&bytes| bytes > 0.0).unwrap_or(8e9);
    let share = cgroup_limit().map_or(machine, |limit| limit.min(machine)) / processes as f64;
    let limits = ["Max address space", "Max data size"].map(|label| number_after("/proc/self/limits", label));
    limits.into_iter().flatten().fold(share, f64::min)
}

/// The most that this process has held, where the system tells.
pub fn measured_peak() -> Option<f64> {
    number_after("/proc/self/status", "VmHWM:").map(|kibibytes| kibibytes * 1024.0)
}
