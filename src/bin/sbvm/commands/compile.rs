//! `sbvm compile`

use crate::cli::{Compile, Output};
use crate::failure::{Failure, Result, show};
use crate::files;
use crate::load::Input;

pub fn run(Compile { world, output }: &Compile) -> Result {
    let path = match output {
        Output::Image(path) => return files::write(path, world.program()?.as_bytes()),
        Output::Sbir(path) => path,
    };
    let sbir = match world.read()? {
        Input::Sources(sources) => {
            let compiled = world.compiler().compile_to_sbir(&sources)?;
            show(&compiled.warnings);
            compiled.output
        }
        Input::Sbir(bytes) => world.build(Input::Sbir(bytes.clone())).map(|_| bytes)?,
        image @ Input::Image(_) => {
            world.build(image)?;
            return Err(Failure::at(
                &world.path,
                "bytecode cannot become SBIR; compile from the `.sb` sources",
            ));
        }
    };
    files::write(path, &sbir)
}
