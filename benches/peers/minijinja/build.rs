fn main() {
    let data: toml::Table = std::fs::read_to_string("errors.toml").unwrap().parse().unwrap();
    let template = std::fs::read_to_string("errors.txt").unwrap();
    let data = minijinja::value::Serde(&data);
    let text = minijinja::Environment::new().render_str(&template, data).unwrap() + "\n";
    std::fs::write(std::env::var("OUT_DIR").unwrap() + "/errors.rs", text).unwrap();
}
