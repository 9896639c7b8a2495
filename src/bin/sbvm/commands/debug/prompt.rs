//! Where commands come from: a terminal, with history and completion, or a pipe.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, IsTerminal, Write};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor, Helper};
use sbvm::{Role, World};
use sbvm_base::text::Plain;

use super::breakpoints;
use super::order::COMMANDS;
use crate::failure::{Failure, Result};

pub enum Prompt {
    Terminal(Box<Editor<Vocabulary, DefaultHistory>>),
    /// Each line is repeated after its prompt, so that the output reads as a terminal's would.
    Pipe,
}

/// The words that can be completed.
#[derive(Default)]
pub struct Vocabulary {
    /// Each template and declaration, with its fields.
    owners: BTreeMap<String, Vec<String>>,
    /// What names an entity, or begins to.
    entities: BTreeSet<String>,
    events: BTreeSet<String>,
    stops: BTreeSet<String>,
    days: BTreeSet<String>,
}

impl Prompt {
    pub fn new() -> Result<Prompt> {
        if !io::stdin().is_terminal() {
            return Ok(Prompt::Pipe);
        }
        let config =
            Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        Editor::with_config(config).map(Box::new).map(Prompt::Terminal).map_err(Failure::new)
    }

    pub fn learn(&mut self, world: &World) {
        if let Prompt::Terminal(editor) = self {
            editor.set_helper(Some(Vocabulary::of(world)));
        }
    }

    /// The next line, unless the input has ended.
    pub fn read(&mut self, prompt: &str) -> Result<Option<String>> {
        let unreadable =
            |error: &dyn std::fmt::Display| Failure::new(format!("cannot read a command: {error}"));
        if let Prompt::Terminal(editor) = self {
            return match editor.readline(prompt) {
                Ok(line) => Ok(Some(line)),
                Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                Err(ReadlineError::Eof) => Ok(None),
                Err(error) => Err(unreadable(&error)),
            };
        }
        let Some(line) =
            io::stdin().lock().lines().next().transpose().map_err(|it| unreadable(&it))?
        else {
            return Ok(None);
        };
        let line = line.trim_start_matches('\u{feff}').trim().to_owned();
        if !line.is_empty() {
            writeln!(io::stdout(), "{prompt}{}", Plain(&line))?;
        }
        Ok(Some(line))
    }
}

impl Vocabulary {
    fn of(world: &World) -> Vocabulary {
        let program = world.program();
        let fields = |name| {
            program.fields(name).unwrap_or_default().iter().map(|it| it.name.to_owned()).collect()
        };
        Vocabulary {
            owners: program
                .declarations()
                .map(|(name, _)| (name.to_owned(), fields(name)))
                .collect(),
            entities: program
                .declarations()
                .map(|(name, role)| {
                    format!("{name}{}", if role == Role::Template { "#" } else { "" })
                })
                .collect(),
            events: program.events().map(str::to_owned).collect(),
            stops: breakpoints::stops(program),
            days: world.calendar().weekdays().chain(["day"]).map(str::to_owned).collect(),
        }
    }

    fn offers(&self, before: &str, word: &str) -> Vec<String> {
        let mut words = before.split_whitespace();
        let command = words
            .next()
            .and_then(|first| COMMANDS.iter().find(|it| it.0.starts_with(first)))
            .map(|it| it.0);
        let all: Vec<String> = match (command, words.count()) {
            (None, _) => COMMANDS.iter().map(|it| it.0.to_owned()).collect(),
            (Some("set"), 0) if let Some((who, _)) = word.split_once('.') => {
                let fields = who.split('#').next().and_then(|owner| self.owners.get(owner));
                fields.into_iter().flatten().map(|field| format!("{who}.{field}")).collect()
            }
            (Some("break"), 0) => self.stops.iter().cloned().collect(),
            (Some("break"), 1) => vec!["for".into()],
            (Some("send"), 0) => self.events.iter().cloned().collect(),
            (Some("send"), 1) => vec!["to".into()],
            (Some("until"), 0) => self.days.iter().cloned().collect(),
            (Some("why" | "set" | "send" | "break" | "follow"), _) => {
                self.entities.iter().cloned().collect()
            }
            _ => Vec::new(),
        };
        let is_begun = |it: &String| it.to_lowercase().starts_with(&word.to_lowercase());
        all.into_iter().filter(is_begun).map(|it| Plain(&it).to_string()).collect()
    }
}

impl Completer for Vocabulary {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].rfind(' ').map_or(0, |at| at + 1);
        Ok((start, self.offers(&line[..start], &line[start..cursor])))
    }
}

impl rustyline::hint::Hinter for Vocabulary {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Vocabulary {}
impl rustyline::validate::Validator for Vocabulary {}
impl Helper for Vocabulary {}
