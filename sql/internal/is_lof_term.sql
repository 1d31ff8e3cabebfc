-- Whether a Sequence Ontology term is a loss of function, before LOFTEE has its say.
create or replace macro internal.is_lof_term(term) as
coalesce(
    term in (
        'transcript_ablation', 'splice_acceptor_variant', 'splice_donor_variant', 'stop_gained',
        'frameshift_variant', 'loss_of_function_variant'
    ),
    false
);
