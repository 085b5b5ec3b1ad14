rule identify:
    input:
        lambda w: study.checks[w.check].inputs,
    output:
        paths.check("{check}"),
    log:
        paths.log("checks/{check}"),
    conda:
        CONDA
    params:
        spec=lambda w: study.checks[w.check].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} >{log:q} 2>&1'
