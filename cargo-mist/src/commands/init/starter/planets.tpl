/// Each planet's name, and how many moons it has.
pub const PLANETS: &[(&str, u32)] = &[
    <$row : each(planet) : join(\n    )$>
];
