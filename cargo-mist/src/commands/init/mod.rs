//! `cargo mist init`: sets a package up for mist, with a small example unless it has a manifest.

mod cargo_toml;
mod committed;
mod starter;

use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::terminal::style::NOTE;
use crate::terminal::{Shell, relative_to_cwd};
use crate::workspace::{self, CARGO_MANIFEST, MANIFEST, PackageSelection};
use cargo_toml::{BUILD_DEPENDENCIES, CargoToml, DEV_DEPENDENCIES, DependencySource};
use clap::Args;
use committed::Committed;
use mist_base::input::{is_same_file, normalise_lexically, real_path, relative_display_path};
use mist_core::ide::needed_features;
use mist_core::project::{DestinationFilter, LoadOptions, ProgramPolicy, Project};
use starter::{StarterLanguage, create_if_missing, include_in_new_crate};
use std::path::{Path, PathBuf};

const GENERATE_CALL: &str = "mist_build::generate();";
const FRESHNESS_CALL: &str = "mist_build::assert_fresh();";
const FRESHNESS_TEST: &str = "tests/generated.rs";

/// Set a package up for mist, with a working example unless it has a mist.toml
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo new demo && cd demo && cargo mist init --path ../mist && cargo run
  cargo mist init --path ../mist --language jinja
  cargo mist init --git URL --committed")]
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
        let section = if self.committed { DEV_DEPENDENCIES } else { BUILD_DEPENDENCIES };
        let is_from_registry = self.path.is_none()
            && self.git.is_none()
            && ![BUILD_DEPENDENCIES, DEV_DEPENDENCIES].iter().any(|table| cargo.has_library(table));
        let manifest = root.join(MANIFEST);
        let is_new = manifest.symlink_metadata().is_err();
        let mut features =
            if is_new { Default::default() } else { needed_features(&self.project(&manifest)) };
        features.extend(matches!(self.language, StarterLanguage::Jinja).then_some("jinja"));
        let source = self.dependency_source(root)?;
        cargo
            .add_library(section, &source, features)
            .map_err(|reason| Failure::io("edit", &cargo_path, reason))?;
        if let Some((key, wanted)) = source.location()
            && cargo.library_location(section) != Some(wanted)
        {
            print_note(
                &format!(
                    "--{key} is not used, since Cargo.toml already says where mist-build is from"
                ),
                shell,
            );
        }

        if is_new {
            starter::create(self.language, self.committed, root, shell)?;
        } else {
            shell.status("Kept", relative_to_cwd(&manifest).display());
        }
        if let Some(script) = &script {
            cargo.include(&[script, MANIFEST]);
            if is_new {
                cargo.include(&["templates", "data"]);
            }
        }
        if let Some(text) = cargo.changed_text() {
            files::replace(&cargo_path, &text)?;
            shell.status(
                "Added",
                format_args!("mist-build to {}", relative_to_cwd(&cargo_path).display()),
            );
        }
        let next_step = match &script {
            Some(script) => self.set_up_build_script(root, script, is_new, shell)?,
            None => self.set_up_committed_code(root, &cargo, is_new, shell)?,
        };
        if is_from_registry && !shell.is_quiet() {
            print_note(
                "mist-build is not in a registry yet. In Cargo.toml, replace its version with the \
                 `path` of a checkout or of a release's `mist-build` directory, or with a `git` URL",
                shell,
            );
        }
        if !self.committed && is_new && is_published_library(&cargo, root) {
            print_note(
                "if you publish this library, all its users will compile and run mist. With \
                 committed code they need nothing, and `cargo mist init --committed` converts to that",
                shell,
            );
        }
        shell.status("Next", next_step);
        Ok(())
    }

    /// Loads `manifest` so that evaluating it runs no program. Without `--committed`, only the groups
    /// that a build script evaluates are selected.
    fn project(&self, manifest: &Path) -> Project {
        let mut project = Project::load(manifest, LoadOptions::for_tool());
        if !self.committed {
            project.options.selection.destinations = DestinationFilter::OutputDirectory;
        }
        project.options.programs = ProgramPolicy {
            skip_formatting: true,
            skip_code_templates: true,
            skip_commands: true,
            ..ProgramPolicy::default()
        };
        project
    }

    /// Makes the build `script` call mist, and returns the user's next step.
    fn set_up_build_script(
        &self,
        root: &Path,
        script: &str,
        is_new: bool,
        shell: &Shell,
    ) -> CommandResult<String> {
        let path = root.join(script);
        let had_call = calls_library(&path);
        create_if_missing(&path, &format!("fn main() {{\n    {GENERATE_CALL}\n}}\n"), shell)?;
        let has_call = calls_library(&path);
        if !has_call {
            let instruction =
                format!("add this line to `main` in {}", relative_to_cwd(&path).display());
            print_instruction(&instruction, GENERATE_CALL, shell);
        }
        let include =
            |name: &str| format!("include!(concat!(env!(\"OUT_DIR\"), {:?}));", format!("/{name}"));
        if is_new {
            return include_starter(root, &include("planets.rs"), has_call, shell);
        }
        // A script that already called mist has its `include!` lines too.
        if !had_call {
            let evaluation = self.project(&root.join(MANIFEST)).evaluate();
            let mut outputs = evaluation.groups().iter().flat_map(|group| group.outputs());
            if let Some(output) = outputs.find(|output| output.name().ends_with(".rs")) {
                let line = include(output.name());
                return Ok(format!(
                    "include the generated code, as with `{line}`, and run `cargo build`"
                ));
            }
        }
        Ok("run `cargo mist check`".to_owned())
    }

    /// Generates the committed code and adds its freshness test. Returns the user's next step.
    fn set_up_committed_code(
        &self,
        root: &Path,
        cargo: &CargoToml,
        is_new: bool,
        shell: &Shell,
    ) -> CommandResult<String> {
        let outcome = committed::generate(&root.join(MANIFEST), shell)?;
        if let Committed::NotYet(what_is_left) = outcome {
            print_note(&format!("there is no freshness test yet: {what_is_left}"), shell);
            return Ok("see the note above".to_owned());
        }
        let test = root.join(FRESHNESS_TEST);
        let text = format!("#[test]\nfn generated_code_is_fresh() {{\n    {FRESHNESS_CALL}\n}}\n");
        create_if_missing(&test, &text, shell)?;
        if !calls_library(&test) {
            print_instruction("add a test with this line", FRESHNESS_CALL, shell);
        }
        if is_new {
            // A `mod` declaration is avoided, since `cargo fmt` would then rewrite the file.
            return include_starter(root, r#"include!("generated/planets.rs");"#, true, shell);
        }
        if outcome == Committed::Converted && cargo.has_library(BUILD_DEPENDENCIES) {
            print_instruction(
                "the build script still generates the code too. To finish the move",
                &format!(
                    "1. replace each `include!(concat!(env!(\"OUT_DIR\"), \"/NAME\"))` in src/ with \
                     `include!(\"generated/NAME\")`\n    \
                     2. remove `{GENERATE_CALL}` from the build script, or the whole script\n    \
                     3. run `cargo remove --build mist-build`"
                ),
                shell,
            );
        }
        Ok("run `cargo test`, and commit the generated files with their `.mist-generated`"
            .to_owned())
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
            return Ok(self.git.clone().map_or(DependencySource::Default, DependencySource::Git));
        };
        let library = path.join(CARGO_MANIFEST);
        let in_release = path.join("mist-build");
        if !library.exists() && in_release.is_dir() {
            let message = format!("there is no `{}`", library.display());
            return Err(Failure::with_help(
                message,
                format!("pass `--path {}`", in_release.display()),
            ));
        }
        library.metadata().map_err(|error| Failure::io("read", &library, error))?;
        let written =
            path.to_str().ok_or_else(|| Failure::io("name", path, "it is not Unicode"))?;
        if path.is_absolute() || is_same_file(root, Path::new(".")) {
            return Ok(DependencySource::Path(written.to_owned()));
        }
        // `--path` starts at the current directory, and a path in `Cargo.toml` at the package. It
        // stays relative, since `Cargo.toml` is committed and used on other machines.
        let library = normalise_lexically(&real_path(Path::new(".")).join(path));
        Ok(DependencySource::Path(relative_display_path(&library, &real_path(root))))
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

/// Whether the build script or test at `path` calls `mist-build`.
fn calls_library(path: &Path) -> bool {
    std::fs::read_to_string(path).is_ok_and(|text| text.contains("mist_build::"))
}

/// Puts the `include` line of the example into a new crate, if its code `is_generated`, or else
/// tells the user to. Returns the user's next step.
fn include_starter(
    root: &Path,
    include: &str,
    is_generated: bool,
    shell: &Shell,
) -> CommandResult<String> {
    if !(is_generated && include_in_new_crate(root, include, shell)?) {
        print_instruction("take the generated code into your crate with this line", include, shell);
    }
    let command = if root.join("src").join("main.rs").is_file() { "run" } else { "build" };
    Ok(format!("run `cargo {command}`, and then put your own data and templates in {MANIFEST}"))
}

fn print_note(note: &str, shell: &Shell) {
    shell.eprintln(format_args!("{NOTE}note{NOTE:#}: {note}\n"));
}

/// Tells the user about a `line` of code that `init` could not add itself.
fn print_instruction(instruction: &str, line: &str, shell: &Shell) {
    print_note(&format!("{instruction}:\n\n    {line}"), shell);
}
