        Error::<$error.name$> => "<$error.message$>",<$if error.note$> // <$error.note$><$endif$>
