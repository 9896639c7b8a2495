//! What can be typed at the prompt.

use sbvm_base::text::{Plain, nearest};

use crate::failure::{Failure, Result};

/// Each command's name, what follows it, and what it does.
pub const COMMANDS: [(&str, &str, &str); 14] = [
    ("step", "[N]", "runs a tick, or N"),
    ("continue", "", "runs to a breakpoint, or to the scenario's end"),
    ("until", "TIME", "goes to a time or a tick, such as `Tuesday 10:00`, and stops before it"),
    ("back", "[N]", "undoes a tick, or N, and what was set and sent since"),
    (
        "break",
        "[WHAT [for NAME]]",
        "stops at an action, a state or a label; alone, lists the breakpoints",
    ),
    ("delete", "[N]", "removes a breakpoint, or all"),
    ("why", "NAME", "explains an entity's last tick"),
    ("set", "NAME.FIELD = VALUE", "writes a field"),
    ("send", "EVENT to NAME", "sends an event"),
    ("follow", "NAME...", "tells the story of these"),
    ("save", "FILE", "writes a snapshot, which --resume takes"),
    ("reload", "", "reads the world and the scenario again, and goes on"),
    ("help", "", "lists these"),
    ("quit", "", "ends"),
];

pub enum Order<'a> {
    Step(u64),
    Continue,
    Until(&'a str),
    Back(u64),
    Breakpoints,
    Break { what: &'a str, who: Option<&'a str> },
    Delete(Option<u64>),
    Why(&'a str),
    Set { who: &'a str, field: &'a str, value: &'a str },
    Send { event: &'a str, who: &'a str },
    Follow(Vec<String>),
    Save(&'a str),
    Reload,
    Help,
    Quit,
}

impl<'a> Order<'a> {
    /// A command may be cut short, and the first that starts so is meant.
    pub fn parse(line: &'a str) -> Result<Order<'a>> {
        let (word, rest) = line
            .split_once(char::is_whitespace)
            .map_or((line, ""), |(word, rest)| (word, rest.trim()));
        let Some(&(name, usage, _)) = COMMANDS.iter().find(|it| it.0.starts_with(word)) else {
            let help = nearest(word, COMMANDS.map(|it| it.0))
                .map_or("`help` lists them".into(), |it| format!("did you mean `{it}`?"));
            return Err(Failure::new(format!("there is no command `{}`; {help}", Plain(word))));
        };
        let (words, count) = (Vec::from_iter(rest.split_whitespace()), || {
            if rest.is_empty() { Some(1) } else { rest.parse().ok() }
        });
        let unquoted = rest.trim_matches(['"', '\'']);
        let order = match (name, &words[..]) {
            ("step", _) => count().map(Order::Step),
            ("continue", []) => Some(Order::Continue),
            ("until", [_, ..]) => Some(Order::Until(unquoted)),
            ("back", _) => count().map(Order::Back),
            ("break", []) => Some(Order::Breakpoints),
            ("break", &[what]) => Some(Order::Break { what, who: None }),
            ("break", &[what, "for", who]) => Some(Order::Break { what, who: Some(who) }),
            ("delete", []) => Some(Order::Delete(None)),
            ("delete", _) => count().map(Some).map(Order::Delete),
            ("why", &[who]) => Some(Order::Why(who)),
            ("set", _) => rest.split_once('=').and_then(|(target, value)| {
                let (who, field) = target.trim().split_once('.')?;
                Some(Order::Set {
                    who,
                    field,
                    value: Some(value.trim()).filter(|it| !it.is_empty())?,
                })
            }),
            ("send", &[event, "to", who]) => Some(Order::Send { event, who }),
            ("follow", [_, ..]) => Some(Order::Follow(
                rest.split([' ', ',']).filter(|it| !it.is_empty()).map(str::to_owned).collect(),
            )),
            ("save", [_, ..]) => Some(Order::Save(unquoted)),
            ("reload", []) => Some(Order::Reload),
            ("help", _) => Some(Order::Help),
            ("quit", []) => Some(Order::Quit),
            _ => None,
        };
        order.ok_or_else(|| {
            Failure::new(format!("write `{}`", format!("{name} {usage}").trim_end()))
        })
    }
}
