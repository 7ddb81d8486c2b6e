## SYNTAX TEST "source.mist"

   <$if rows$>a <$rows.name : join(, )$>
##   ^^ keyword.control.mist
##            ^ - meta.embedded.tag.mist
##                ^^^^^^^^^ variable.other.mist
##                            ^^^^ support.function.filter.mist
