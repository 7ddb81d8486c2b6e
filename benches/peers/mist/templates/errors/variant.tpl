    <$error.name$> = <$error.code$>,
