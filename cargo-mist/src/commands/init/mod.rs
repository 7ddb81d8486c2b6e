//! `cargo mist init`

mod cargo_toml;

use crate::failure::{Failure, Outcome};
use crate::files;
use crate::terminal::style::NOTE;
use crate::terminal::{Shell, short};
use crate::workspace::{self, CARGO_MANIFEST, MANIFEST, Selection};
use cargo_toml::{CargoManifest, Origin};
use clap::{Args, ValueEnum};
use mist_base::input::is_same_file;
use mist_core::project::{LoadOptions, Project};
use std::path::{Path, PathBuf};

/// A file's path in the package, and its text.
type StarterFile = (&'static str, &'static str);

const DATA: StarterFile = ("data/planets.toml", include_str!("starter/planets.toml"));
const MIST_STARTER: &[StarterFile] = &[
    ("templates/planets/planets.tpl", include_str!("starter/planets.tpl")),
    ("templates/planets/row.tpl", include_str!("starter/row.tpl")),
    DATA,
    (MANIFEST, include_str!("starter/mist.toml")),
];
const JINJA_STARTER: &[StarterFile] = &[
    ("templates/planets.rs.jinja", include_str!("starter/planets.rs.jinja")),
    DATA,
    (MANIFEST, include_str!("starter/jinja.toml")),
];
const CALL: &str = "mist_build::generate();";
const INCLUDE: &str = r#"include!(concat!(env!("OUT_DIR"), "/planets.rs"));"#;
/// Not a `mod` of its own, which `cargo fmt` would rewrite.
const INCLUDE_COMMITTED: &str = r#"include!("generated/planets.rs");"#;
const COMMITTED_KEYS: &str = "out-dir = \"src/generated\"\nheader = true\n\n";
const FRESHNESS_TEST: StarterFile = (
    "tests/generated.rs",
    "#[test]\nfn generated_code_is_fresh() {\n    mist_build::assert_fresh();\n}\n",
);

/// How `cargo new` starts a binary and a library.
const NEW_MAIN: &str = "fn main() {\n    println!(\"Hello, world!\");\n}\n";
const NEW_LIB: &str = "pub fn add(left: u64, right: u64) -> u64 {\n    left + right\n}\n";

#[derive(Clone, Copy, Default, ValueEnum)]
enum Language {
    /// For plain lists, with the lightest build
    #[default]
    Mist,
    /// For anything with logic
    Jinja,
}

impl Language {
    fn starter(self) -> &'static [StarterFile] {
        match self {
            Language::Mist => MIST_STARTER,
            Language::Jinja => JINJA_STARTER,
        }
    }

    /// The library's feature that it needs.
    fn feature(self) -> Option<&'static str> {
        match self {
            Language::Mist => None,
            Language::Jinja => Some("jinja"),
        }
    }
}

/// Add a working manifest, template, data file and build script to a package
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo new demo && cd demo && cargo mist init && cargo run
  cargo mist init --language jinja
  cargo mist init --committed
  cargo mist init --path ../mist")]
pub(crate) struct Init {
    /// The language of the first template
    #[arg(long, value_enum, default_value_t)]
    language: Language,
    /// Keep the generated code in src/, with a test that it is fresh, and no build script
    #[arg(long)]
    committed: bool,
    /// Take mist-build from this folder
    #[arg(long, value_name = "DIR", conflicts_with = "git")]
    path: Option<PathBuf>,
    /// Take mist-build from this git repository
    #[arg(long, value_name = "URL")]
    git: Option<String>,
    /// Path to the package's Cargo.toml
    #[arg(long, value_name = "PATH")]
    manifest_path: Option<PathBuf>,
    /// The package, within a workspace
    #[arg(short, long, value_name = "NAME")]
    package: Option<String>,
}

impl Init {
    pub(crate) fn run(self, shell: &Shell) -> Outcome {
        let cargo_path = self.cargo_manifest()?;
        let root = cargo_path.parent().unwrap_or(Path::new("."));
        let text = std::fs::read_to_string(&cargo_path)
            .map_err(|error| Failure::io("read", &cargo_path, error))?;
        let mut cargo =
            CargoManifest::parse(text).map_err(|error| Failure::io("read", &cargo_path, error))?;
        if !cargo.is_package() {
            let message = format!("`{}` is a workspace, not a package", cargo_path.display());
            return Err(Failure::with_help(message, "choose one with --package"));
        }
        let script = if self.committed { None } else { Some(script_name(&cargo)?) };
        let section = if self.committed { "dev-dependencies" } else { "build-dependencies" };
        cargo
            .add_library(section, self.origin(root)?, self.language.feature())
            .map_err(|why| Failure::io("edit", &cargo_path, why))?;

        let is_new = root.join(MANIFEST).symlink_metadata().is_err();
        for &(name, text) in self.language.starter() {
            let keys = if self.committed && name == MANIFEST { COMMITTED_KEYS } else { "" };
            if is_new || name == MANIFEST {
                create(&root.join(name), &format!("{keys}{text}"), shell)?;
            }
        }
        let is_wired = match &script {
            Some(script) => {
                cargo.include(&[script, MANIFEST]);
                if is_new {
                    cargo.include(&["templates", "data"]);
                }
                wire(&root.join(script), &format!("fn main() {{\n    {CALL}\n}}\n"), shell)?
            }
            None => wire(&root.join(FRESHNESS_TEST.0), FRESHNESS_TEST.1, shell)?,
        };
        if let Some(text) = cargo.changed_text() {
            files::replace(&cargo_path, &text)?;
            shell.status("Added", format_args!("mist-build to {}", short(&cargo_path).display()));
        }
        match script {
            _ if is_wired => {}
            Some(script) => advise(
                &format!("add this line to `main` in {}", short(&root.join(script)).display()),
                CALL,
                shell,
            ),
            None => advise("add a test with this line", "mist_build::assert_fresh();", shell),
        }
        if self.committed && is_new {
            generate(root, shell)?;
        }
        let include = if self.committed { INCLUDE_COMMITTED } else { INCLUDE };
        if is_new && !((is_wired || self.committed) && use_in_new_crate(root, include, shell)?) {
            advise("take the generated code into your crate with this line", include, shell);
        }
        if !self.committed && is_new && is_published_library(&cargo, root) {
            shell.say(format_args!("{NOTE}note{NOTE:#}: if you publish this library, all its users will compile and run mist. \
             With committed code they need nothing: `init --committed` sets that up in place of this, \
             and the manual's page \"A published crate\" has the steps from here.\n"));
        }
        Ok(())
    }
    fn cargo_manifest(&self) -> Outcome<PathBuf> {
        let package = self.package.iter().cloned().collect();
        let selection =
            Selection { manifest_path: self.manifest_path.clone(), package, workspace: false };
        let start = selection.start(&[CARGO_MANIFEST])?.with_file_name(CARGO_MANIFEST);
        if self.package.is_none() {
            return Ok(start);
        }
        let metadata = workspace::metadata(&start)?;
        Ok(selection
            .packages(&metadata)?
            .first()
            .map_or(start, |package| package.manifest_path.clone().into()))
    }

    fn origin(&self, root: &Path) -> Outcome<Origin> {
        let Some(path) = &self.path else {
            return Ok(self.git.clone().map_or(Origin::Registry, Origin::Git));
        };
        let library = path.join(CARGO_MANIFEST);
        library.metadata().map_err(|error| Failure::io("read", &library, error))?;
        // Cargo.toml starts a relative path at the package, and the command line where it is typed.
        let path = if is_same_file(root, Path::new(".")) {
            path.clone()
        } else {
            std::path::absolute(path).map_err(|error| Failure::io("find", path, error))?
        };
        path.to_str()
            .map(|path| Origin::Path(path.to_owned()))
            .ok_or_else(|| Failure::io("name", &path, "it is not Unicode"))
    }
}

fn is_published_library(cargo: &CargoManifest, root: &Path) -> bool {
    let is_private = cargo.package_key("publish").is_some_and(|publish| {
        publish.as_bool() == Some(false)
            || publish.as_array().is_some_and(|registries| registries.is_empty())
    });
    !is_private && root.join("src").join("lib.rs").is_file()
}

fn script_name(cargo: &CargoManifest) -> Outcome<String> {
    let build = cargo.package_key("build");
    if build.is_some_and(|build| build.as_bool() == Some(false)) {
        return Err(Failure::with_help(
            "the package has no build script",
            "remove `build = false` from Cargo.toml, or give --committed",
        ));
    }
    Ok(build.and_then(|build| build.as_str()).unwrap_or("build.rs").to_owned())
}

/// Creates a file that calls the library. Returns whether the file at `path` now does.
fn wire(path: &Path, text: &str, shell: &Shell) -> Outcome<bool> {
    Ok(create(path, text, shell)?
        || std::fs::read_to_string(path).is_ok_and(|text| text.contains("mist_build::")))
}

fn generate(root: &Path, shell: &Shell) -> Outcome {
    let evaluation = Project::load(&root.join(MANIFEST), LoadOptions::for_tool()).evaluate();
    let out_dir = evaluation.out_dir().unwrap_or(root);
    let report = crate::interrupt::shielded(|| evaluation.write(out_dir))?;
    for file in report.files() {
        shell.status("Created", short(file.path()).display());
    }
    Ok(())
}

/// Returns whether the file is new. One that exists is kept.
fn create(path: &Path, text: &str, shell: &Shell) -> Outcome<bool> {
    let is_new = path.symlink_metadata().is_err();
    if is_new {
        files::replace(path, text)?;
    }
    shell.status(if is_new { "Created" } else { "Kept" }, short(path).display());
    Ok(is_new)
}

/// Adds lines to a crate root that is still as `cargo new` left it; any other is the user's own.
fn use_in_new_crate(root: &Path, include: &str, shell: &Shell) -> Outcome<bool> {
    let module = format!("mod planets {{\n    {include}\n}}\n");
    for path in [root.join("src").join("main.rs"), root.join("src").join("lib.rs")] {
        let extended = match std::fs::read_to_string(&path) {
            Ok(text) if text == NEW_MAIN => {
                let using = "    println!(\"{:?}\", planets::PLANETS);\n}\n";
                format!("{}\n{module}", text.replace("}\n", using))
            }
            Ok(text) if text.starts_with(NEW_LIB) => format!("pub {module}\n{text}"),
            _ => continue,
        };
        files::replace(&path, &extended)?;
        shell.status("Added", format_args!("the generated module to {}", short(&path).display()));
        return Ok(true);
    }
    Ok(false)
}

fn advise(what: &str, line: &str, shell: &Shell) {
    shell.say(format_args!("{NOTE}note{NOTE:#}: {what}:\n\n    {line}\n"));
}
