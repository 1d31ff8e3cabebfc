-- DuckDB 2.0 stores IF as a call to a function, and DuckDB 1.4 has none of that name.
create or replace macro main."if"(condition, if_true, if_false) as
case when condition then if_true else if_false end;
