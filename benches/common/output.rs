//! How a benchmark prints its report, and how it ends.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use serde_json::{Map, Value};

use super::Result;

pub trait Printable: Display {
    fn to_json(&self) -> Value;

    fn print(&self, as_json: bool) -> Result {
        let mut out = std::io::stdout();
        if as_json {
            writeln!(out, "{:#}", self.to_json())?;
        } else {
            write!(out, "{self}")?;
        }
        Ok(())
    }
}

pub fn object<'a>(
    members: impl IntoIterator<Item = (&'a str, impl Into<Value>)>,
) -> Map<String, Value> {
    members.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect()
}

pub fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

pub fn exit_code(result: Result) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
