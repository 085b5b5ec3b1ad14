rule engine:
    output:
        paths.engine,
    log:
        paths.log("engine"),
    conda:
        CONDA
    params:
        spec=lambda w: study.engine.spec,
    message:
        "Compiling the engine for this processor, unless it is cached. That takes about half a minute."
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} >{log:q} 2>&1'


rule tune:
    input:
        lambda w: study.fits[w.fit].inputs,
        # The check comes first, but its verdict does not alter the draws.
        lambda w: ancient(study.check_before(w.fit)),
    output:
        paths.prepared("{fit}"),
    log:
        paths.log("fits/{fit}/tune"),
    conda:
        CONDA
    params:
        spec=lambda w: study.fits[w.fit].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} prepare >{log:q} 2>&1'


rule chain:
    """One part of a fit: for MCMC, a chain."""
    input:
        lambda w: study.fits[w.fit].inputs,
        paths.prepared("{fit}"),
    output:
        paths.part("{fit}", "{index}"),
    log:
        paths.log("fits/{fit}/part-{index}"),
    conda:
        CONDA
    params:
        spec=lambda w: study.fits[w.fit].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} run_part {wildcards.index} >{log:q} 2>&1'


rule tables:
    input:
        lambda w: study.fits[w.fit].inputs,
        lambda w: study.check_before(w.fit),
        lambda w: study.stages_before(w.fit),
    output:
        paths.tables("{fit}"),
    log:
        paths.log("fits/{fit}/tables"),
    conda:
        CONDA
    params:
        spec=lambda w: study.fits[w.fit].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} finish >{log:q} 2>&1'
