fn main() {
    let data: toml::Table = std::fs::read_to_string("errors.toml").unwrap().parse().unwrap();
    let template = std::fs::read_to_string("errors.txt").unwrap();
    let mut handlebars = handlebars::Handlebars::new();
    handlebars.register_escape_fn(handlebars::no_escape);
    let text = handlebars.render_template(&template, &data).unwrap();
    std::fs::write(std::env::var("OUT_DIR").unwrap() + "/errors.rs", text).unwrap();
}
