//! Text to tokens. Symbols from papers and from other languages become the tokens that they mean.

use std::sync::Arc;

use crate::error::{Diagnostic, Result};
use crate::source::{Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Quoted,
    /// Punctuation or a reserved word, in its usual spelling.
    Fixed(&'static str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnds {
    AreSpace,
    /// Outside brackets, a line end is a `;`.
    Separate,
}

const RESERVED: [&str; 10] = ["and", "or", "not", "if", "then", "else", "forall", "exists", "true", "false"];

/// Each spelling with its meaning. Longer spellings come before their prefixes.
#[rustfmt::skip]
const SPELLINGS: &[(&str, &str)] = &[
    (";", ";"), (",", ","), ("{", "{"), ("}", "}"),
    ("<->", "<->"), ("<=>", "<->"), ("->", "->"), ("=>", "->"), (":=", ":="), ("..", ".."), ("==", "="), ("=<", "<="),
    ("!=", "!="), ("<>", "!="), ("\\=", "!="), ("<=", "<="), (">=", ">="), ("&&", "and"), ("||", "or"),
    (":", ":"), (".", "."), ("=", "="), ("<", "<"), (">", ">"), ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"),
    ("!", "not"), ("&", "and"), ("|", "or"), ("~", "not"),
    ("∀", "forall"), ("∃", "exists"), ("¬", "not"), ("∧", "and"), ("∨", "or"), ("⊤", "true"), ("⊥", "false"),
    ("→", "->"), ("⇒", "->"), ("⊃", "->"), ("↔", "<->"), ("⇔", "<->"), ("≡", "<->"), ("≔", ":="),
    ("≠", "!="), ("≤", "<="), ("⩽", "<="), ("≥", ">="), ("⩾", ">="), ("−", "-"), ("×", "*"), ("·", "*"), ("÷", "/"),
];

pub const PROLOG_HELP: &str =
    "this looks like Prolog, which regolog does not read; docs/from-golog.md gives the form of each Golog construct";

pub fn tokens(source: &Arc<Source>, line_ends: LineEnds) -> Result<Vec<Token>> {
    let text = source.text.as_str();
    let mut tokens: Vec<Token> = Vec::with_capacity(text.len().min(1 << 16) / 2 + 1);
    let (mut at, mut open_brackets, mut line_is_blank) = (0, 0usize, true);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let refuse = |length: usize, message: &str, help: Option<&str>| {
            let place = source.place(Span::new(at, at + length));
            Err(Diagnostic::new(place, message).with_help(help.map(str::to_owned)).into())
        };
        let between_statements = || {
            line_is_blank || tokens.last().is_some_and(|last| matches!(last.kind, Kind::Fixed(";" | "{" | "}" | ".")))
        };
        let (kind, length) = match first {
            ' ' => (None, 1),
            '(' => (Some(Kind::Fixed("(")), 1),
            ')' => (Some(Kind::Fixed(")")), 1),
            'a'..='z' => word(rest),
            '0'..='9' => (Some(Kind::Number), number_length(rest)),
            '\n' if line_ends == LineEnds::Separate && open_brackets == 0 => (Some(Kind::Fixed(";")), 1),
            _ if first.is_whitespace() || matches!(first, '\u{FEFF}' | '\u{200B}' | '\u{1A}') => {
                (None, first.len_utf8())
            }
            _ if rest.starts_with("//") || (matches!(first, '%' | '#') && between_statements()) => {
                (None, rest.find('\n').unwrap_or(rest.len()))
            }
            '/' if rest.starts_with("/*") => match rest[2..].find("*/") {
                Some(end) => (None, end + 4),
                None => return refuse(2, "this comment is never closed", Some("end it with `*/`")),
            },
            '"' | '“' => match rest.char_indices().skip(1).find(|(_, letter)| matches!(letter, '"' | '”' | '\n')) {
                Some((end, quote)) if quote != '\n' => (Some(Kind::Quoted), end + quote.len_utf8()),
                _ => return refuse(first.len_utf8(), "this quotation is never closed", None),
            },
            _ if first == '_' || unicode_ident::is_xid_start(first) => word(rest),
            ':' if rest.starts_with(":-") && between_statements() => {
                return refuse(2, "unexpected `:-`", Some(PROLOG_HELP));
            }
            _ => match SPELLINGS.iter().find(|(spelling, _)| begins(rest, spelling)) {
                Some((spelling, meaning)) => (Some(Kind::Fixed(meaning)), spelling.len()),
                None => {
                    let message = format!("unexpected character `{}`", first.escape_debug());
                    return refuse(first.len_utf8(), &message, help_for(first, text));
                }
            },
        };
        match first {
            '(' => open_brackets += 1,
            ')' => open_brackets = open_brackets.saturating_sub(1),
            _ => {}
        }
        line_is_blank = first == '\n' || (line_is_blank && kind.is_none());
        tokens.extend(kind.map(|kind| Token { kind, span: Span::new(at, at + length) }));
        at += length;
    }
    let end = tokens.last().map_or(0, |last| last.span.end as usize);
    tokens.push(Token { kind: Kind::End, span: Span::new(end, end) });
    Ok(tokens)
}

/// Most spellings differ in their first byte, which is much cheaper to compare.
fn begins(text: &str, spelling: &str) -> bool {
    text.as_bytes()[0] == spelling.as_bytes()[0] && text.starts_with(spelling)
}

fn word(text: &str) -> (Option<Kind>, usize) {
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    let ends = |letter: char| letter == '·' || !unicode_ident::is_xid_continue(letter);
    let length = text[ascii..].find(ends).map_or(text.len(), |more| ascii + more);
    let reserved = RESERVED.iter().find(|word| word.len() == length && begins(text, word));
    (Some(reserved.map_or(Kind::Word, |word| Kind::Fixed(word))), length)
}

fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(text);
    match text[whole..].strip_prefix('.').map(digits) {
        Some(decimals @ 1..) => whole + 1 + decimals,
        _ => whole,
    }
}

fn help_for(letter: char, text: &str) -> Option<&'static str> {
    Some(match letter {
        _ if text.contains("(define") => "this looks like PDDL: give the domain as the theory, and `--problem FILE`",
        _ if text.contains(":-") || text.contains("prim_action(") || text.contains("proc(") => PROLOG_HELP,
        '%' => "a remainder is written `mod`, and a comment starts with `//`",
        '#' => "a comment starts with `//`",
        '?' => "a test is written `test FORMULA;`",
        '[' | ']' => "a sequence is written `{ first; second; }`, and arguments stand in round brackets",
        '\'' | '‘' | '’' => "names need no quotes, and a file name takes double quotes",
        '^' => "a conjunction is written `and`; there is no operator for powers",
        '\\' => "write `not`, `and`, `or` and `!=`",
        '–' | '—' => "a minus sign is written `-`",
        '∈' => "a variable's sort is written `x: Sort`",
        _ => return None,
    })
}
