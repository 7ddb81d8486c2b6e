use std::fmt::Write;

fn main() -> std::fmt::Result {
    let data: toml::Table = std::fs::read_to_string("errors.toml").unwrap().parse().unwrap();
    let errors = data["error"].as_array().unwrap();
    let mut text = String::from("pub enum Error {\n");
    for error in errors {
        let (name, code) = (error["name"].as_str().unwrap(), error["code"].as_integer().unwrap());
        writeln!(text, "    {name} = {code},")?;
    }
    text += "}\n\npub fn message(error: Error) -> &'static str {\n    match error {\n";
    for error in errors {
        let (name, message) = (error["name"].as_str().unwrap(), error["message"].as_str().unwrap());
        write!(text, "        Error::{name} => \"{message}\",")?;
        if let Some(note) = error.get("note") {
            write!(text, " // {}", note.as_str().unwrap())?;
        }
        text.push('\n');
    }
    text += "    }\n}\n";
    std::fs::write(std::env::var("OUT_DIR").unwrap() + "/errors.rs", text).unwrap();
    Ok(())
}
