//! JSON-RPC messages, and their frames.
//!
//! The `lsp-server` crate ends a connection at the first malformed message, which must only be refused.

use std::io::{self, BufRead, Read, Write};

use serde::Serialize;
use serde_json::{Value, json};

/// Of a message. A project's sources together are smaller.
const MOST_BYTES: u64 = 1 << 28;
const LONGEST_HEADER: u64 = 1 << 16;
const LENGTH: &str = "content-length:";

/// Why a request has no result.
#[derive(Clone, Copy, Debug)]
pub enum Code {
    Parse = -32700,
    InvalidRequest = -32600,
    MethodNotFound = -32601,
    InvalidParams = -32602,
    Internal = -32603,
    NotInitialized = -32002,
    RequestFailed = -32803,
}

pub type Failure = (Code, String);

pub enum Message {
    Request {
        id: Value,
        method: String,
        params: Value,
    },
    Notification {
        method: String,
        params: Value,
    },
    /// To a request of the server's.
    Response,
    /// With its id, or null.
    Malformed(Value, Failure),
}

/// The next message, or none at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Message> {
    let malformed =
        |why: &str| Some(Message::Malformed(Value::Null, (Code::Parse, why.to_owned())));
    let (mut length, mut has_header) = (None, false);
    loop {
        let mut line = Vec::new();
        input.take(LONGEST_HEADER).read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        // After a wrong length, the next header follows the rest of that message.
        match line.rsplit_once(LENGTH) {
            Some((_, number)) => length = number.trim().parse::<u64>().ok(),
            None if !line.trim().is_empty() => {}
            None if has_header => break,
            None => continue,
        }
        has_header = true;
    }
    let Some(length) = length.filter(|&it| it <= MOST_BYTES) else {
        return malformed("the message has no usable Content-Length");
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    match serde_json::from_slice(&body) {
        Ok(message) => Some(classify(message)),
        Err(error) => malformed(&format!("the message is not JSON: {error}")),
    }
}

fn classify(mut message: Value) -> Message {
    let mut take = |key| message.get_mut(key).map(Value::take);
    let is_response = take("result").or(take("error")).is_some();
    let (params, id) = (take("params").unwrap_or_default(), take("id"));
    let is_id = |id: &Value| id.is_string() || id.is_number();
    match (take("method"), id) {
        (Some(Value::String(method)), None) => Message::Notification { method, params },
        (Some(Value::String(method)), Some(id)) if is_id(&id) => {
            Message::Request { id, method, params }
        }
        (None, Some(_)) if is_response => Message::Response,
        (_, id) => {
            let why = "the message is no request, notification or response".to_owned();
            Message::Malformed(id.filter(is_id).unwrap_or_default(), (Code::InvalidRequest, why))
        }
    }
}

pub struct Sender<W> {
    output: W,
    /// How many requests it has made.
    asked: u64,
}

impl<W: Write> Sender<W> {
    pub fn new(output: W) -> Self {
        Sender { output, asked: 0 }
    }

    pub fn reply(&mut self, id: Value, result: Result<Value, Failure>) -> io::Result<()> {
        self.send(match result {
            // `json!` would copy it.
            Ok(result) => Value::from_iter([("id", id), ("result", result)]),
            Err((code, message)) => {
                json!({ "id": id, "error": { "code": code as i32, "message": message } })
            }
        })
    }

    pub fn notify(&mut self, method: &str, params: impl Serialize) -> io::Result<()> {
        self.send(json!({ "method": method, "params": params }))
    }

    /// A request whose answer does not matter.
    pub fn ask(&mut self, method: &str, params: impl Serialize) -> io::Result<()> {
        self.asked += 1;
        self.send(json!({ "id": self.asked, "method": method, "params": params }))
    }

    fn send(&mut self, mut message: Value) -> io::Result<()> {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        self.output
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
        self.output.flush()
    }
}
