//! The templates that `include`, `import` and `extends` can name, read when first asked for.

use super::guards::Guards;
use super::scan::{self, Tag, TokenKind};
use super::{OUTPUT_PATH, nesting};
use crate::diagnostic::{Frame, Limits, Problem, Result, Source, Span, list, nearest};
use crate::language::templates::{entry, fits};
use crate::language::{Context, Templates};
use crate::source::{Encoding, Entry, Reach, Search, Session as Sources, display_name, simplify};
use crate::value::Map;
use minijinja::syntax::SyntaxConfig;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// MiniJinja's name for any expression outside a template.
pub(crate) const EXPRESSION: &str = "<expression>";

/// A template or an expression, with its tags.
pub(crate) struct Scanned {
    pub source: Source,
    pub tags: Vec<Tag>,
    pub guards: Guards,
}

#[derive(Clone)]
pub(crate) struct Library {
    /// One for each of `templates`, then those of `search-path`.
    folders: Vec<PathBuf>,
    encoding: Encoding,
    syntax: SyntaxConfig,
    /// What needs no file: the inline templates, and the one to start with.
    given: Map<Source>,
    first: String,
    loaded: Map<Arc<Scanned>>,
    last_missing: String,
}

impl Library {
    pub(crate) fn empty() -> Library {
        Library {
            folders: Vec::new(),
            encoding: Encoding::Detect,
            syntax: SyntaxConfig::default(),
            given: Map::default(),
            first: String::new(),
            loaded: Map::default(),
            last_missing: String::new(),
        }
    }

    pub(crate) fn new(
        templates: &Templates,
        syntax: SyntaxConfig,
        context: &mut Context,
    ) -> Result<Self> {
        let mut folders = Vec::new();
        for path in &templates.paths {
            let mut folder = PathBuf::from(&path.value);
            if entry(path, context)? == Entry::File {
                folder.pop();
            }
            folders.push(folder);
        }
        folders
            .extend(templates.names("search-path")?.iter().map(|path| PathBuf::from(&path.value)));
        let given = templates.inline.clone();
        Ok(Library { folders, encoding: templates.encoding, syntax, given, ..Library::empty() })
    }

    pub(crate) fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    pub(crate) fn starting_at(&self, name: &str, source: &Source) -> Library {
        let mut library = self.clone();
        library.given.set(name, Span::NONE, source.clone());
        name.clone_into(&mut library.first);
        library
    }

    pub(crate) fn load(&mut self, name: &str, sources: &mut Sources) -> Result<Option<String>> {
        if let Some(known) = self.loaded.get(name) {
            return Ok(Some(known.guards.insert_into(known.source.text())));
        }
        let Some(source) = self.read(name, sources)? else {
            name.clone_into(&mut self.last_missing);
            return Ok(None);
        };
        let tags = scan::template(source.text(), &self.syntax);
        let guards = Guards::of(source.text(), &tags, self.syntax.block_delimiters());
        let scanned = Scanned { source, tags, guards };
        nesting::check(&scanned, &sources.limits)?;
        let text = scanned.guards.insert_into(scanned.source.text());
        self.loaded.set(name, Span::NONE, Arc::new(scanned));
        Ok(Some(text))
    }

    fn read(&self, name: &str, sources: &mut Sources) -> Result<Option<Source>> {
        if let Some(source) = self.given.get(name) {
            return Ok(Some(source.clone()));
        }
        let relative = checked_path(name)?;
        for folder in &self.folders {
            let path = folder.join(&relative);
            if sources.sources.probe(&path) == Some(Entry::File) {
                return sources.read(&path, self.encoding, Span::NONE).map(Some);
            }
        }
        Ok(None)
    }

    /// Makes `source` the text that errors in an expression are about.
    pub(crate) fn set_expression(&mut self, source: &Source, limits: &Limits) -> Result<()> {
        let tags = scan::expression(source.text());
        let scanned = Scanned { source: source.clone(), tags, guards: Guards::default() };
        nesting::check(&scanned, limits)?;
        self.loaded.set(EXPRESSION, Span::NONE, Arc::new(scanned));
        Ok(())
    }

    pub(crate) fn get(&self, name: &str) -> Option<Arc<Scanned>> {
        self.loaded.get(name).cloned()
    }

    /// The error for the template that was last asked for in vain.
    pub(crate) fn missing(&self, at: Span, sources: &mut Sources) -> Problem {
        let name = &self.last_missing;
        let mut known: Vec<String> = self.given.keys().into_iter().map(str::to_owned).collect();
        let subfolder = Path::new(name).parent().unwrap_or(Path::new(""));
        for folder in &self.folders {
            let search = Search::folder(&folder.join(subfolder), Reach::Folder, &[]);
            for file in sources.sources.find(search, at).unwrap_or_default() {
                known.push(display_name(file.strip_prefix(folder).unwrap_or(&file)));
            }
        }
        let known: Vec<&str> =
            known.iter().map(String::as_str).filter(|n| *n != OUTPUT_PATH).collect();
        let problem = Problem::new(format!("there is no template `{name}`"), at);
        let with_extension = known.iter().copied().find(|known| fits(Path::new(known), name));
        if let Some(near) = with_extension.or_else(|| nearest(name, &known)) {
            return problem.help(format!("did you mean `{near}`?"));
        }
        let folders: Vec<String> =
            self.folders.iter().map(|f| display_name(&f.join("."))).collect();
        match folders.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
            [] => problem.help("add it to `inline`, or a folder to `search-path`"),
            folders => problem.help(format!("a name is a path in {}", list(folders))),
        }
    }

    /// The tags that lead to the template `name`, innermost first, for as long as only one can.
    pub(crate) fn chain(&self, name: &str) -> Vec<Frame> {
        let mut chain: Vec<Frame> = Vec::new();
        let mut inner = name;
        while inner != self.first && chain.len() < self.loaded.len() {
            let [(outer, at)] = self.mentions(inner)[..] else { break };
            chain.push(Frame { template: inner.into(), at });
            inner = outer;
        }
        chain
    }

    /// The templates whose tags bring `name` in, and where.
    fn mentions(&self, name: &str) -> Vec<(&str, Span)> {
        let mut mentions = Vec::new();
        for entry in self.loaded.entries() {
            let Scanned { source, tags, .. } = &*entry.value;
            for tag in tags {
                let keyword = tag.keyword(source.text());
                let mut texts = tag.tokens.iter().filter(|token| token.kind == TokenKind::Text);
                if matches!(keyword, "include" | "extends" | "import" | "from")
                    && texts.any(|token| token.of(source.text()).trim_matches(['"', '\'']) == name)
                {
                    mentions.push((&*entry.key, source.span(tag.range.start, tag.range.end)));
                }
            }
        }
        mentions
    }
}

/// `name` as a path that stays within the folder that it starts at, on every system.
pub(crate) fn checked_path(name: &str) -> Result<PathBuf> {
    if name.contains('\\') {
        let problem =
            Problem::new(format!("the template name `{name}` has a backslash"), Span::NONE);
        return Err(problem.help("write `/` on every system"));
    }
    let path = simplify(Path::new(name));
    let has_drive = matches!(name.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    if has_drive || !path.components().all(|part| matches!(part, Component::Normal(_))) {
        let message = format!("the template name `{name}` leaves the group's folders");
        return Err(Problem::new(message, Span::NONE)
            .help("add its folder to `search-path`, and name it from there"));
    }
    Ok(path)
}
