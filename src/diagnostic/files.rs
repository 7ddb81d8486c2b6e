//! The texts that were read, and the lines and columns that spans stand for.

use super::{Source, Span};
use crate::diagnostic::Location;
use std::sync::{Arc, OnceLock};

struct File {
    name: String,
    text: Arc<String>,
    /// A column is a cell between tabs, and not a character.
    is_grid: bool,
    line_starts: OnceLock<Vec<u32>>,
}

#[derive(Clone, Default)]
pub struct Files(Vec<Arc<File>>);

impl Files {
    pub fn add(&mut self, name: String, text: String) -> Source {
        self.push(File { name, text: Arc::new(text), is_grid: false, line_starts: OnceLock::new() })
    }

    /// Adds a sheet, as a line for each row with tabs between the cells.
    pub fn add_grid(&mut self, name: String, text: String) -> Source {
        self.push(File { name, text: Arc::new(text), is_grid: true, line_starts: OnceLock::new() })
    }

    fn push(&mut self, file: File) -> Source {
        let text = file.text.clone();
        self.0.push(Arc::new(file));
        Source::whole(self.0.len() as u32 - 1, text)
    }

    pub fn source(&self, file: u32) -> Option<Source> {
        self.0.get(file as usize).map(|found| Source::whole(file, found.text.clone()))
    }

    pub fn name(&self, file: u32) -> &str {
        self.0.get(file as usize).map_or("", |found| &found.name)
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let file = self.0.get(span.file as usize)?;
        let text = file.text.as_str();
        let starts = file.line_starts.get_or_init(|| line_starts(text));
        let start = text.floor_char_boundary(span.start as usize);
        let line = starts.partition_point(|&offset| offset as usize <= start);
        let line_start = starts[line - 1] as usize;
        let line_end = starts.get(line).map_or(text.len(), |&next| next as usize - 1);
        let end = text.floor_char_boundary((span.end as usize).clamp(start, line_end));
        let parts = [&text[line_start..start], &text[start..end], &text[end..line_end]];
        let before =
            if file.is_grid { parts[0].matches('\t').count() } else { parts[0].chars().count() };
        Some(Location::new(&file.name, line, before + 1, parts))
    }
}

/// The offset at which each line starts.
pub fn line_starts(text: &str) -> Vec<u32> {
    let mut starts = vec![0];
    let mut offset = 0;
    while let Some(found) = text[offset..].find('\n') {
        offset += found + 1;
        starts.push(offset as u32);
    }
    starts
}
