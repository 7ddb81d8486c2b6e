//! `cargo mist init`: sets a package up with a small, working example.

mod cargo_toml;

use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::terminal::style::NOTE;
use crate::terminal::{Shell, relative_to_cwd};
use crate::workspace::{self, CARGO_MANIFEST, MANIFEST, PackageSelection};
use cargo_toml::{CargoToml, DependencySource};
use clap::{Args, ValueEnum};
use mist_base::input::is_same_file;
use mist_core::project::{LoadOptions, Project};
use std::path::{Path, PathBuf};

/// A file that `init` creates: its path in the package, and its text.
type StarterFile = (&'static str, &'static str);

const STARTER_DATA: StarterFile = ("data/planets.toml", include_str!("starter/planets.toml"));
const MIST_STARTER: &[StarterFile] = &[
    ("templates/planets/planets.tpl", include_str!("starter/planets.tpl")),
    ("templates/planets/row.tpl", include_str!("starter/row.tpl")),
    STARTER_DATA,
    (MANIFEST, include_str!("starter/mist.toml")),
];
const JINJA_STARTER: &[StarterFile] = &[
    ("templates/planets.rs.jinja", include_str!("starter/planets.rs.jinja")),
    STARTER_DATA,
    (MANIFEST, include_str!("starter/jinja.toml")),
];
const GENERATE_CALL: &str = "mist_build::generate();";
const INCLUDE_FROM_OUT_DIR: &str = r#"include!(concat!(env!("OUT_DIR"), "/planets.rs"));"#;
/// Includes the committed output. A `mod` declaration is avoided, since `cargo fmt` would then
/// rewrite the file.
const INCLUDE_COMMITTED: &str = r#"include!("generated/planets.rs");"#;
/// The keys that `--committed` puts at the top of the starter manifest.
const COMMITTED_KEYS: &str = "out-dir = \"src/generated\"\nheader = true\n\n";
const FRESHNESS_TEST: StarterFile = (
    "tests/generated.rs",
    "#[test]\nfn generated_code_is_fresh() {\n    mist_build::assert_fresh();\n}\n",
);

/// The `main.rs` that `cargo new` writes.
const CARGO_NEW_MAIN: &str = "fn main() {\n    println!(\"Hello, world!\");\n}\n";
/// The start of the `lib.rs` that `cargo new --lib` writes.
const CARGO_NEW_LIB: &str = "pub fn add(left: u64, right: u64) -> u64 {\n    left + right\n}\n";

#[derive(Clone, Copy, Default, ValueEnum)]
enum StarterLanguage {
    /// For plain lists, with the lightest build
    #[default]
    Mist,
    /// For anything with logic
    Jinja,
}

impl StarterLanguage {
    fn starter(self) -> &'static [StarterFile] {
        match self {
            StarterLanguage::Mist => MIST_STARTER,
            StarterLanguage::Jinja => JINJA_STARTER,
        }
    }

    /// The feature of `mist-build` that this language needs.
    fn feature(self) -> Option<&'static str> {
        match self {
            StarterLanguage::Mist => None,
            StarterLanguage::Jinja => Some("jinja"),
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
    language: StarterLanguage,
    /// Keep the generated code in src/, with a test that it is fresh, and no build script
    #[arg(long)]
    committed: bool,
    /// Take mist-build from this directory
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
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let cargo_path = self.cargo_manifest()?;
        let root = cargo_path.parent().unwrap_or(Path::new("."));
        let text = std::fs::read_to_string(&cargo_path)
            .map_err(|error| Failure::io("read", &cargo_path, error))?;
        let mut cargo =
            CargoToml::parse(text).map_err(|error| Failure::io("read", &cargo_path, error))?;
        if !cargo.is_package() {
            let message = format!("`{}` is a workspace, not a package", cargo_path.display());
            return Err(Failure::with_help(message, "choose one with --package"));
        }
        let script = if self.committed { None } else { Some(build_script_name(&cargo)?) };
        let section = if self.committed { "dev-dependencies" } else { "build-dependencies" };
        cargo
            .add_library(section, self.dependency_source(root)?, self.language.feature())
            .map_err(|reason| Failure::io("edit", &cargo_path, reason))?;

        let is_new = root.join(MANIFEST).symlink_metadata().is_err();
        for &(name, text) in self.language.starter() {
            let keys = if self.committed && name == MANIFEST { COMMITTED_KEYS } else { "" };
            if is_new || name == MANIFEST {
                create_if_missing(&root.join(name), &format!("{keys}{text}"), shell)?;
            }
        }
        let calls_library = match &script {
            Some(script) => {
                cargo.include(&[script, MANIFEST]);
                if is_new {
                    cargo.include(&["templates", "data"]);
                }
                create_caller(
                    &root.join(script),
                    &format!("fn main() {{\n    {GENERATE_CALL}\n}}\n"),
                    shell,
                )?
            }
            None => create_caller(&root.join(FRESHNESS_TEST.0), FRESHNESS_TEST.1, shell)?,
        };
        if let Some(text) = cargo.changed_text() {
            files::replace(&cargo_path, &text)?;
            shell.status(
                "Added",
                format_args!("mist-build to {}", relative_to_cwd(&cargo_path).display()),
            );
        }
        match script {
            _ if calls_library => {}
            Some(script) => print_instruction(
                &format!(
                    "add this line to `main` in {}",
                    relative_to_cwd(&root.join(script)).display()
                ),
                GENERATE_CALL,
                shell,
            ),
            None => {
                print_instruction("add a test with this line", "mist_build::assert_fresh();", shell)
            }
        }
        if self.committed && is_new {
            generate(root, shell)?;
        }
        let include = if self.committed { INCLUDE_COMMITTED } else { INCLUDE_FROM_OUT_DIR };
        if is_new
            && !((calls_library || self.committed) && include_in_new_crate(root, include, shell)?)
        {
            print_instruction(
                "take the generated code into your crate with this line",
                include,
                shell,
            );
        }
        if !self.committed && is_new && is_published_library(&cargo, root) {
            shell.eprintln(format_args!(
                "{NOTE}note{NOTE:#}: if you publish this library, all its users will compile and \
                 run mist. With committed code they need nothing: `init --committed` sets that up \
                 in place of this, and the manual's page \"A published crate\" has the steps from \
                 here.\n"
            ));
        }
        Ok(())
    }

    /// Finds the `Cargo.toml` of the package to set up.
    fn cargo_manifest(&self) -> CommandResult<PathBuf> {
        let package = self.package.iter().cloned().collect();
        let selection = PackageSelection {
            manifest_path: self.manifest_path.clone(),
            package,
            workspace: false,
        };
        let start = selection.nearest_manifest(&[CARGO_MANIFEST])?.with_file_name(CARGO_MANIFEST);
        if self.package.is_none() {
            return Ok(start);
        }
        let metadata = workspace::metadata(&start)?;
        Ok(selection
            .packages(&metadata)?
            .first()
            .map_or(start, |package| package.manifest_path.clone().into()))
    }

    fn dependency_source(&self, root: &Path) -> CommandResult<DependencySource> {
        let Some(path) = &self.path else {
            return Ok(self.git.clone().map_or(DependencySource::Registry, DependencySource::Git));
        };
        let library = path.join(CARGO_MANIFEST);
        library.metadata().map_err(|error| Failure::io("read", &library, error))?;
        // A path in `Cargo.toml` is relative to the package, but `--path` is relative to the
        // current directory. If the two directories differ, write an absolute path.
        let path = if is_same_file(root, Path::new(".")) {
            path.clone()
        } else {
            std::path::absolute(path).map_err(|error| Failure::io("find", path, error))?
        };
        path.to_str()
            .map(|path| DependencySource::Path(path.to_owned()))
            .ok_or_else(|| Failure::io("name", &path, "it is not Unicode"))
    }
}

fn is_published_library(cargo: &CargoToml, root: &Path) -> bool {
    let is_private = cargo.package_key("publish").is_some_and(|publish| {
        publish.as_bool() == Some(false)
            || publish.as_array().is_some_and(|registries| registries.is_empty())
    });
    !is_private && root.join("src").join("lib.rs").is_file()
}

/// Returns the path of the package's build script, which need not exist yet.
fn build_script_name(cargo: &CargoToml) -> CommandResult<String> {
    let build = cargo.package_key("build");
    if build.is_some_and(|build| build.as_bool() == Some(false)) {
        return Err(Failure::with_help(
            "the package has no build script",
            "remove `build = false` from Cargo.toml, or give --committed",
        ));
    }
    Ok(build.and_then(|build| build.as_str()).unwrap_or("build.rs").to_owned())
}

/// Creates the build script or test that calls `mist-build`, unless the file exists. Returns
/// whether the file at `path` now calls the library.
fn create_caller(path: &Path, text: &str, shell: &Shell) -> CommandResult<bool> {
    Ok(create_if_missing(path, text, shell)?
        || std::fs::read_to_string(path).is_ok_and(|text| text.contains("mist_build::")))
}

/// Writes the outputs of the new manifest, so that committed code compiles at once.
fn generate(root: &Path, shell: &Shell) -> CommandResult {
    let evaluation = Project::load(&root.join(MANIFEST), LoadOptions::for_tool()).evaluate();
    let out_dir = evaluation.out_dir().unwrap_or(root);
    let report = crate::interrupt::defer_during(|| evaluation.write(out_dir))?;
    for file in report.files() {
        shell.status("Created", relative_to_cwd(file.path()).display());
    }
    Ok(())
}

/// Creates the file at `path` unless it exists, and returns whether it was created.
fn create_if_missing(path: &Path, text: &str, shell: &Shell) -> CommandResult<bool> {
    let is_new = path.symlink_metadata().is_err();
    if is_new {
        files::replace(path, text)?;
    }
    shell.status(if is_new { "Created" } else { "Kept" }, relative_to_cwd(path).display());
    Ok(is_new)
}

/// Adds the generated module to a crate root that is still as `cargo new` wrote it. A crate root
/// that the user has edited is left alone. Returns whether the module was added.
fn include_in_new_crate(root: &Path, include: &str, shell: &Shell) -> CommandResult<bool> {
    let module = format!("mod planets {{\n    {include}\n}}\n");
    for path in [root.join("src").join("main.rs"), root.join("src").join("lib.rs")] {
        let extended = match std::fs::read_to_string(&path) {
            Ok(text) if text == CARGO_NEW_MAIN => {
                let print_call = "    println!(\"{:?}\", planets::PLANETS);\n}\n";
                format!("{}\n{module}", text.replace("}\n", print_call))
            }
            Ok(text) if text.starts_with(CARGO_NEW_LIB) => format!("pub {module}\n{text}"),
            _ => continue,
        };
        files::replace(&path, &extended)?;
        shell.status(
            "Added",
            format_args!("the generated module to {}", relative_to_cwd(&path).display()),
        );
        return Ok(true);
    }
    Ok(false)
}

/// Tells the user to add a `line` of code that `init` could not add itself.
fn print_instruction(instruction: &str, line: &str, shell: &Shell) {
    shell.eprintln(format_args!("{NOTE}note{NOTE:#}: {instruction}:\n\n    {line}\n"));
}
