"""Delays and losses from the output of ping, and from tables."""

import gzip

import numpy as np
import pytest

import cagenet

LINUX = """PING drone (192.0.2.1) 56(84) bytes of data.
[17.2] 64 bytes from 192.0.2.1: icmp_seq=3 ttl=64 time=25 ms
[17.3] 64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=3.00 ms
[17.4] 64 bytes from 192.0.2.1: icmp_seq=3 ttl=64 time=99.0 ms (DUP!)
From 192.0.2.9 icmp_seq=2 Destination Host Unreachable

--- drone ping statistics ---
4 packets transmitted, 2 received, +1 duplicates, +1 errors, 50% packet loss, time 3004ms
"""
MACOS = """PING drone (192.0.2.1): 56 data bytes
64 bytes from 192.0.2.1: icmp_seq=0 ttl=64 time=3.000 ms
Request timeout for icmp_seq 1
Request timeout for icmp_seq 2
64 bytes from 192.0.2.1: icmp_seq=2 ttl=64 time=25.000 ms
Request timeout for icmp_seq 3
"""
WRAPPING = """64 bytes from x: icmp_seq=65535 ttl=64 time=3 ms
64 bytes from x: icmp_seq=1 ttl=64 time=25 ms
no answer yet for icmp_seq=2
"""
CHINESE = """PING 192.0.2.1 (192.0.2.1) 56(84) 字节的数据。
64 字节，来自 192.0.2.1: icmp_seq=1 ttl=64 时间=3,0 毫秒
64 字节，来自 192.0.2.1: icmp_seq=3 ttl=64 时间=25 毫秒
已发送 4 个包， 已接收 2 个包, 50% 包丢失, 耗时 3005 毫秒
"""
WINDOWS = """Microsoft Windows [Version 10.0]
(c) Microsoft Corporation. Alle Rechte vorbehalten.
C:\\Users\\pilot>ping drone

Ping wird ausgeführt für drone [192.0.2.1] mit 32 Bytes Daten:
Antwort von 192.0.2.1: Bytes=32 Zeit=3ms TTL=64
Zeitüberschreitung der Anforderung.
Antwort von 192.0.2.1: Bytes=32 Zeit=25ms TTL=64
Antwort von 192.0.2.9: Zielhost nicht erreichbar.

Ping-Statistik für 192.0.2.1:
    Pakete: Gesendet = 4, Empfangen = 3, Verloren = 1
    (25% Verlust),
Ca. Zeitangaben in Millisek.:
    Minimum = 3ms, Maximum = 25ms, Mittelwert = 14ms
"""
RUSSIAN = """Обмен пакетами с 192.0.2.1 по с 32 байтами данных:
Ответ от 192.0.2.1: число байт=32 время=3мс TTL=64
Превышен интервал ожидания для запроса.
Ответ от 192.0.2.1: число байт=32 время=25мс TTL=64
Общий сбой.
"""
FRENCH = """Envoi d’une requête 'Ping'  2001:db8::1 avec 32 octets de données :
Réponse de 2001:db8::1 : temps=3 ms
Délai d’attente de la demande dépassé.
Réponse de 2001:db8::1 : temps=25 ms
Délai d’attente de la demande dépassé.
Statistiques Ping pour 2001:db8::1:
    Paquets : envoyés = 4, reçus = 2, perdus = 2 (perte 50%),
"""
JAPANESE = """a からの応答: バイト数 =32 時間 =3ms TTL=64
要求がタイムアウトしました。
a からの応答: バイト数 =32 時間 =25ms TTL=64
要求がタイムアウトしました。
    パケット数: 送信 = 4、受信 = 2、損失 = 2 (50% の損失)、
    最小 = 3ms、最大 = 25ms、平均 = 14ms
"""
FPING = """drone : [0], 64 bytes, 3.00 ms (3.00 avg, 0% loss)
drone : [1], timed out (3.00 avg, 50% loss)
drone : [2], 64 bytes, 25.0 ms (14.0 avg, 33% loss)

drone : xmt/rcv/%loss = 4/2/50%, min/avg/max = 3.00/14.0/25.0
"""


@pytest.mark.parametrize(
    "text",
    [
        LINUX,
        MACOS,
        WRAPPING,
        "1.5\nlost\n12.5\nNaN",
        'delay_ms\n1.5\n""\n12.5\n""',
        "Flight 7\ntime;RTT (ms)\n0;3,0\n1;\n2;25\n3;timeout",
        "seq,latency_us\n7,1500\n9,12500\n10,-1",
        "# delay_s lost\n0.0015 0\n0 1\n0.0125 0\n0 1",
        "delay,received\n1.5,yes\n0,no\n12.5,True\n0,False",
        "0,1.5\n1,NA\n2,12.5\n3,NA",
        CHINESE,
        WINDOWS,
        WINDOWS.encode("cp850"),
        RUSSIAN,
        RUSSIAN.encode("cp866"),
        FRENCH,
        FPING,
        "drone : 3.00 - 25.0 -",
        "".join(f"2031-05-04 09:00:01,250 {line}\n" for line in LINUX.splitlines()),
        "".join(f"04.05.2031 09:00:01 - {line}\n" for line in RUSSIAN.splitlines()),
        LINUX.replace("\n\n", "\n64 bytes from 192.0.2.1: icmp_seq=3 ttl=64 Zeit=7 ms (DOPPELT!)\n"),
        gzip.compress(MACOS.encode()),
        lambda path: np.save(path.open("wb", 0), [1.5, np.nan, 12.5, -1]),
        "ping,rtt\n#,us\n1,3000\n3,25000\n4,*",
        "Nr;Latenz [s]\n1;0,0015\n2;\n3;0,0125\n4;\nMittelwert;0,007",
        "rtt_min,rtt_std,rtt_avg\n1,1,3\n,,-\n1,1,25\n,,-",
        "delay,what\n1.5,OK\n1000,Timed out\n12.5,OK\n0,no reply",
        "delay,status\n1.5,200\n,504\n12.5,200\n,0",
        "delay,loss_pct\n1.5,0\n,50\n12.5,33\n,50",
        "Ping,Time (ms)\n1,3\n3,25\n4,",
        "n;delay_us\n1;1\u00a0500\n2;\n3;１２５００\n4;",
        "n;delay_us\n1;1.500,0\n2;\n3;12.500,0\n4;",
        JAPANESE,
        JAPANESE.encode("cp932"),
        "Delay measurements\n1.5\nlost\n12.5\nlost",
        "Delay (us)\n1500\nlost\n12500\nlost",
        "# round-trip times in seconds\n0.003\nnan\n0.025\nnan",
        "1.5 ms\nlost\n12.5 ms\nlost",
        "seq,delay\n65535,1.5\n1,12.5\n2,",
        "seq,delay\n1,1.5\n2,\nseq,delay\n1,12.5\n2,",
        "run,seq,delay\na,1,1.5\na,2,\nb,1,12.5\nb,2,",
    ],
    ids=lambda text: ascii(text)[1:24] if isinstance(text, str | bytes) and text[:1] != b"\x1f" else "binary",
)
def test_every_spelling_gives_the_same_trace(trace, text):
    assert trace(text) == (1.5, "lost", 12.5, "lost")


def test_the_scenario_can_say_whether_the_file_holds_round_trips(trace):
    assert trace(LINUX, replay_round_trip=False)[0] == 3
    assert trace("3\n25", replay_round_trip=True) == (1.5, 12.5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("PING drone", "no line with an icmp_seq"),
        ("PING x\n999999999 packets transmitted", "limit"),
        ("delay_ms\n4\n-3", "line 3"),
        ("delay_ms\n4\n\n5\n6", "line 3: is empty"),
        ("delay_ms\n4,5\n6,1", "more cells than the header"),
        ("4,5,6\n1,2,3", "which column"),
        ("seq,delay\n1,4\n1,5", "line 3: repeats"),
        (LINUX.replace("2 received", "3 received"), "line 8: the summary says that 3 of 4"),
        (WINDOWS.replace("Zeitüberschreitung der Anforderung.", "").replace("= 4", "= 5"), "the summary says"),
        ("drone : xmt/rcv/%loss = 4/2/50%", "no replies to play"),
        ("PING x\n12 bytes from x: icmp_seq=1 ttl=64\n\n---", "line 2: is a reply without a time"),
        (LINUX.replace("[17.3] 64 bytes from 192.0.2.1", "64 bytes from 192.0.2.2"), "line 3: mixes the replies"),
        ("1\n2\n2\n4\n7\n9", "Mahimahi"),
        ("time,rssi\n0,60\n1,62\n2,61", "which column"),
        ("seq,rtt_std_ms\n0,6\n1,2\n2,1", "which column"),
        ("1,4\n2,5\n4,4", "gaps in its first column"),
        ("delay,status\n4,1\n0,0", "which values of status"),
        ("delay,gut\n4,1\n0,0\n5,1", "does gut mark the delays of 0"),
        ("".join(f"64 bytes from {host}: icmp_seq={n} time=4 ms\n" for n in "12" for host in "ab"), "line 3: mixes"),
        ("rtt_avg,loss_pct\n4,0\n5,12.5", "one row for each message"),
        ("[ ID] Interval  Transfer  Bitrate", "iperf"),
        ('{"rtt": [1, 2]}', "JSON"),
    ],
)
def test_a_broken_trace_is_refused(trace, text, complaint):
    with pytest.raises(cagenet.InputError, match=f"trace.*{complaint}"):
        trace(text)


def test_ping_that_was_started_again_without_a_header(trace):
    assert trace("".join(f"64 bytes from x: icmp_seq=1 ttl=64 time={time} ms\n" for time in (2, 6, 4))) == (1, 3, 2)


def test_a_link_that_lost_everything(trace):
    assert trace("PING x (x) 56(84) bytes of data.\n2 packets transmitted, 0 received, 100% loss") == ("lost", "lost")


@pytest.mark.parametrize(
    ("text", "part"), [("a : 2.0 4.0\nb : 6.0 -", "#b"), ("src,dst,rtt\na,b,2\nb,c,6\na,b,4\nb,c,", "#b-c")]
)
def test_one_of_several_links_is_named_after_the_file(trace, text, part):
    with pytest.raises(cagenet.InputError, match=r"holds several.*trace#a"):
        trace(text)
    assert trace(text, part) == (3, "lost")


def test_the_user_can_name_the_columns(trace):
    text = "n,a_us,b,good\n1,2000,9,1\n3,4000,7,0"
    assert trace(text, replay_columns={"rtt_ms": "a_us", "seq": 1}) == (1, "lost", 2)
    assert trace(text, replay_columns={"delay_s": "B", "received": "good"}) == (9000, "lost")
    assert trace("seq,delay\n1,4\n3,5", replay_columns={"seq": "none"}) == (4, 5)
    with pytest.raises(cagenet.InputError, match="no single column 'c'"):
        trace(text, replay_columns={"delay": "c"})
    with pytest.raises(cagenet.InputError, match=r"replay_columns\.sq: is no meaning"):
        trace(text, replay_columns={"delay": "b", "sq": "n"})
