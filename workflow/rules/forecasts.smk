rule forecast:
    input:
        lambda w: study.forecasts[w.forecast].inputs,
    output:
        directory(paths.forecast("{forecast}")),
    log:
        paths.log("forecasts/{forecast}"),
    conda:
        CONDA
    params:
        spec=lambda w: study.forecasts[w.forecast].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} >{log:q} 2>&1'
