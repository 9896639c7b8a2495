//! `sbvm check`

use sbvm::{Diagnostic, Severity};
use serde_json::json;

use crate::cli::Check;
use crate::failure::{Failure, Result, show};
use crate::load::Input;

pub fn run(options: &Check) -> Result {
    let checked = check(options);
    if !options.json {
        return checked.map(|warnings| show(&warnings));
    }
    let diagnostics: Vec<_> = match &checked {
        Err(Failure::Input(placed, message)) if placed.is_empty() => {
            let file = options.world.path.to_string_lossy();
            vec![
                json!({ "severity": "error", "message": message, "file": file, "line": null, "column": null, "help": null }),
            ]
        }
        Ok(placed) | Err(Failure::Input(placed, _)) => placed.iter().map(to_json).collect(),
        Err(_) => Vec::new(),
    };
    let report = json!({ "ok": checked.is_ok(), "diagnostics": diagnostics });
    match crate::json::write_line(&mut std::io::stdout(), &report).map_err(Failure::from) {
        // The verdict stands, whether or not anyone read it.
        Ok(()) | Err(Failure::ClosedPipe) => checked.map(drop).map_err(|_| Failure::Reported),
        failed => failed,
    }
}

fn check(options: &Check) -> Result<Vec<Diagnostic>> {
    let compiler = options.world.compiler().portable(options.portable);
    match options.world.read()? {
        Input::Sources(sources) if options.syntax_only => {
            Ok(compiler.check_syntax(&sources)?.warnings)
        }
        Input::Sources(sources) => Ok(compiler.compile(&sources)?.warnings),
        _ if options.portable => {
            Err(Failure::at(&options.world.path, "`--portable` needs the `.sb` sources"))
        }
        input => Ok(options.world.build(input)?.1),
    }
}

fn to_json(diagnostic: &Diagnostic) -> serde_json::Value {
    json!({
        "severity": if diagnostic.severity() == Severity::Error { "error" } else { "warning" },
        "message": diagnostic.message(),
        "file": diagnostic.file(),
        "line": diagnostic.line(),
        "column": diagnostic.column(),
        "help": diagnostic.help(),
    })
}
