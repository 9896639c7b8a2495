//! Prints the `cast` workload: `cargo run --example cast [CHARACTERS] > cast.sb`.

mod generate;

use std::error::Error;
use std::io::Write;

fn main() -> Result<(), Box<dyn Error>> {
    let characters =
        std::env::args().nth(1).map_or(Ok(generate::CHARACTERS), |count| count.parse())?;
    Ok(std::io::stdout().write_all(generate::source(characters).as_bytes())?)
}
