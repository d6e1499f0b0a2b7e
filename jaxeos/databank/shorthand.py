"""Names that engineers use, in lower case with no spaces or hyphens."""

_ALKANES = (
    "methane ethane propane butane pentane hexane heptane octane nonane decane undecane dodecane "
    "tridecane tetradecane pentadecane hexadecane heptadecane octadecane nonadecane eicosane "
    "heneicosane docosane tricosane tetracosane pentacosane hexacosane heptacosane octacosane "
    "nonacosane triacontane"
)
# The databank reads many of these as something else: C1 as carbon, R744 as a platinum salt.
_REFRIGERANTS = """
    10=56-23-5 11=75-69-4 12=75-71-8 13=75-72-9 13b1=75-63-8 13i1=2314-97-8 14=75-73-0 20=67-66-3
    21=75-43-4 22=75-45-6 23=75-46-7 30=75-09-2 32=75-10-5 40=74-87-3 41=593-53-3 50=74-82-8
    113=76-13-1 114=76-14-2 115=76-15-3 116=76-16-4 123=306-83-2 124=2837-89-0 125=354-33-6
    134=359-35-3 134a=811-97-2 141b=1717-00-6 142b=75-68-3 143a=420-46-2 152a=75-37-6 161=353-36-6
    170=74-84-0 e170=115-10-6 218=76-19-7 227ea=431-89-0 236ea=431-63-0 236fa=690-39-1
    245ca=679-86-7 245fa=460-73-1 290=74-98-6 c270=75-19-4 c318=115-25-3 365mfc=406-58-6
    600=106-97-8 600a=75-28-5 601=109-66-0 601a=78-78-4 702=1333-74-0 704=7440-59-7 717=7664-41-7
    718=7732-18-5 720=7440-01-9 728=7727-37-9 732=7782-44-7 740=7440-37-1 744=124-38-9
    744a=10024-97-2 764=7446-09-5 1150=74-85-1 1216=116-15-4 1234yf=754-12-1 1234ze=29118-24-9
    1234ze(e)=29118-24-9 1243zf=677-21-4 1270=115-07-1 1234ze(z)=29118-25-0 1233zd=102687-65-0
    1233zd(e)=102687-65-0 1336mzz(z)=692-49-9 1336mzz(e)=66711-86-2 1224yd(z)=111512-60-8
    1123=359-11-5 1130(e)=156-60-5 1132a=75-38-7 150=107-06-2 160=75-00-3 1140=75-01-4
    e143a=421-14-7 611=107-31-3 610=60-29-7 630=74-89-5
"""
# Abbreviations of the trade, which the databank lacks or gives to drugs and dyes.
_ABBREVIATIONS = """
    meg=107-21-1 eg=107-21-1 deg=111-46-6 teg=112-27-6 pg=57-55-6 mpg=57-55-6 mea=141-43-5
    propyleneglycol=57-55-6 dea=111-42-2 mdea=105-59-9 dga=929-06-6 dipa=110-97-4 pz=110-85-0
    thf=109-99-9 dmf=68-12-2 dmso=67-68-5 dmac=127-19-5 nmp=872-50-4 nfm=4394-85-8 dmc=616-38-6
    mtbe=1634-04-4 etbe=637-92-3 tame=994-05-8 dipe=108-20-3 mek=78-93-3 mibk=108-10-1
    ipa=67-63-0 tba=75-65-0 dcm=75-09-2 edc=107-06-2 vcm=75-01-4 acn=75-05-8 mecn=75-05-8
    etoac=141-78-6 acoh=64-19-7 mch=108-87-2 mcp=96-37-7 eo=75-21-8 cos=463-58-1 co=630-08-0
    sulphur=7704-34-9 steam=7732-18-5 mm=107-46-0 mdm=107-51-7 md2m=141-62-8 md3m=141-63-9
    md4m=107-52-8 d4=556-67-2 d5=541-02-6 d6=540-97-6 isooctane=540-84-1
"""
MIXTURES = """
    naturalgas lpg lng cng ngl biogas syngas fluegas fuelgas towngas coalgas shalegas sourgas
    liquefiedpetroleumgas liquefiednaturalgas petroleum petroleumether ligroin benzine naphtha
    gasoline petrol kerosene kerosine diesel biodiesel jetfuel fueloil gasoil crudeoil crude oil
    condensate mineraloil mineralspirits whitespirit paraffin paraffinoil paraffinwax wax
    turpentine brine seawater btx btex hexanes heptanes pentanes butanes octanes xylenes
    cresols butenes formalin vinegar nox sox freon
""".split()
SHORTHAND = {
    **dict(entry.split("=") for entry in _ABBREVIATIONS.split()),
    **{
        f"{prefix}c{count}": name
        for count, name in enumerate(_ALKANES.split(), 1)
        for prefix in ("", "n")
    },
    **{f"r{number}": cas for number, cas in (entry.split("=") for entry in _REFRIGERANTS.split())},
    "ic4": "isobutane",
    "ic5": "isopentane",
    "ibutane": "isobutane",
    "ipentane": "isopentane",
    "neoc5": "neopentane",
    "ic6": "2-methylpentane",
    "ic8": "2,2,4-trimethylpentane",
    "c2=": "ethene",
    "c3=": "propene",
    "dme": "dimethyl ether",
    "meoh": "methanol",
    "etoh": "ethanol",
    "c2h5oh": "ethanol",
    "ch3ch2oh": "ethanol",
    "ch3och3": "dimethyl ether",
    "ch3coch3": "acetone",
    "ch3cooh": "acetic acid",
}
