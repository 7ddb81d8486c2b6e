(<$planet.name : rust_str$>, <$planet.moons$>),
