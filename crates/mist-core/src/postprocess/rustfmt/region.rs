//! Formatting a region as rustfmt would in its place.

use super::Rustfmt;
use crate::postprocess::output::Output;
use crate::postprocess::pulled_marker;
use crate::postprocess::region::Region;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::markers;

impl Rustfmt {
    pub(super) fn format_region(
        &self,
        region: &Region,
        group: &str,
        output: &mut Output,
    ) -> Result<()> {
        if !region.name.ends_with(".rs") {
            return self.format_snippet(region, output);
        }
        let [before, after] = &region.around;
        let mut whole = [Output {
            name: output.name.clone(),
            text: format!("{before}{}{after}", output.text),
            trace: None,
            phf_tables: Vec::new(),
        }];
        self.format(&mut whole)?;
        let text = &whole[0].text;
        let inside = match markers::find(text, group) {
            Ok(found) => found.inside,
            Err(fault) => {
                return Err(Problem::new(
                    format!("rustfmt would break the region: {}", fault.message),
                    self.at,
                ));
            }
        };
        let code = |rest: &str| {
            pulled_marker::code_before(rest.lines().next().unwrap_or_default()).to_owned()
        };
        if code(after).is_empty() && !code(&text[inside.end..]).is_empty() {
            return Err(pulled_marker::problem(
                "rustfmt would pull the end marker behind the region's last line",
                self.at,
            ));
        }
        output.text = text[inside].to_owned();
        Ok(())
    }

    /// In any other file, such as a README, the region's text is all the Rust that there is.
    fn format_snippet(&self, region: &Region, output: &mut Output) -> Result<()> {
        self.format(std::slice::from_mut(output))?;
        let mut indented = String::new();
        for line in output.text.split_inclusive('\n') {
            indented.extend([if line == "\n" { "" } else { &region.indent }, line]);
        }
        output.text = indented;
        Ok(())
    }
}
