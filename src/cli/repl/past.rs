//! The history of a session as text, which stays good when the theory is read again.

use crate::History;

#[derive(Clone, Default)]
pub struct Line {
    pub text: String,
    /// Whether the program that is being stepped took it.
    pub is_own: bool,
}

/// A program that is being stepped.
#[derive(Clone)]
pub struct Started {
    pub text: String,
    /// The length of the history when it began.
    pub length: usize,
}

/// Keeps some lines, puts others after them, and sets the program.
pub struct Edit {
    pub kept: usize,
    pub lines: Vec<Line>,
    pub program: Option<Started>,
}

pub struct Past {
    /// The readings before any step, which may be an empty line, and then each step.
    pub lines: Vec<Line>,
    pub program: Option<Started>,
}

impl Default for Past {
    fn default() -> Past {
        Past { lines: vec![Line::default()], program: None }
    }
}

impl Past {
    pub fn length(&self) -> usize {
        self.lines.len() - 1
    }

    pub fn text(&self) -> String {
        self.lines.iter().filter(|line| !line.text.is_empty()).flat_map(|line| [&line.text, "\n"]).collect()
    }

    pub fn history(&self) -> History {
        History::new(self.text())
    }

    /// An edit that leaves the program as it is.
    pub fn replacing(&self, kept: usize, lines: Vec<Line>) -> Edit {
        Edit { kept, lines, program: self.program.clone() }
    }

    /// Gives the edit that takes it back.
    pub fn apply(&mut self, Edit { kept, lines, program }: Edit) -> Edit {
        let lines = self.lines.splice(kept.., lines).collect();
        Edit { kept, lines, program: std::mem::replace(&mut self.program, program) }
    }
}
