using CsCheck;
using Equilibria.Worker;
using Equilibria.Worker.Storage;
using Microsoft.Extensions.Configuration;
using Npgsql;
using Xunit;

namespace Equilibria.Tests.Worker;

public class SettingTests
{
    [Theory]
    [InlineData(
        "postgresql://me:p%40s%3Bs@db:6432/jobs",
        "Host=db;Port=6432;Database=jobs;Username=me;Password='p@s;s'"
    )]
    [InlineData("postgres://me:p@s#s?@db/jobs", "Host=db;Database=jobs;Username=me;Password=p@s#s?")]
    [InlineData("postgresql://[::1]:5433/jobs", "Host=::1;Port=5433;Database=jobs")]
    [InlineData("postgresql://", "Host=localhost")]
    [InlineData(
        "postgresql:///jobs?host=/run/postgresql&user=me@corp",
        "Host=/run/postgresql;Database=jobs;Username=me@corp"
    )]
    [InlineData("postgresql://db?user=me@corp", "Host=db;Username=me@corp")]
    [InlineData("postgresql://%2Frun%2Fpostgresql/jobs", "Host=/run/postgresql;Database=jobs")]
    [InlineData(
        "postgresql://a:1,b:2/j?target_session_attrs=read-write",
        "Host=a:1,b:2;Target Session Attributes=read-write"
    )]
    [InlineData(
        "postgresql://db?sslmode=verify-full&sslrootcert=ca.pem",
        "SSL Mode=VerifyFull;Root Certificate=ca.pem"
    )]
    [InlineData("postgresql://db?sslcert=c&sslkey=k&sslpassword=p", "SSL Certificate=c;SSL Key=k;SSL Password=p")]
    [InlineData("postgresql://db?connect_timeout=3&application_name=x%20y", "Timeout=3;Application Name=x y")]
    [InlineData("postgresql://db?options=-c%20search_path%3Deq", "Options=-c search_path=eq")]
    [InlineData(
        "postgresql://db?channel_binding=require&gssencmode=prefer",
        "Channel Binding=Require;GSS Encryption Mode=Prefer"
    )]
    [InlineData(
        "postgresql://db?keepalives=1&keepalives_idle=30&keepalives_count=3",
        "TCP Keepalive=true;TCP Keepalive Time=30"
    )]
    [InlineData(
        "postgresql://db?passfile=p&sslnegotiation=direct&client_encoding=utf8",
        "Passfile=p;SSL Negotiation=Direct"
    )]
    [InlineData("postgresql://db?Command%20Timeout=70&sslmode=Require", "Command Timeout=70;SSL Mode=Require")]
    [InlineData(@"host=db port=1 dbname=jobs password='it\'s so'", "Host=db;Port=1;Database=jobs;Password=\"it's so\"")]
    [InlineData("Server=db;User ID=me;Password=a b=c", "Host=db;Username=me;Password=a b=c;Command Timeout=10")]
    public void AStoreMayBeNamedInAnyUsualForm(string store, string meant)
    {
        var expected = new NpgsqlConnectionStringBuilder(meant);
        var settings = PostgresSettings.Read(store);

        Assert.True(PostgresSettings.AreIn(store));
        Assert.All(expected.Keys, name => Assert.Equal(expected[name], settings[name]));
    }

    [Fact]
    public void NothingIsSentAtStartUpThatAPoolerWouldRefuse() => Assert.Null(PostgresSettings.Read("Host=db").Options);

    [Theory]
    [InlineData("postgresql://me:secret@db?conect_timeout=1", "'conect_timeout'; did you mean 'connect_timeout'")]
    [InlineData("postgresql://me:secret@db?sslmode=secret", "bad value for 'sslmode'")]
    [InlineData("postgresql://me:secret@db:port/jobs", "not a valid")]
    [InlineData("mysql://me:secret@db/jobs", "not a valid")]
    [InlineData("Host=db;Password=a;secret-1=b", "unknown parameter")]
    public void ARefusalNamesTheParameterAndNoSecret(string store, string cause)
    {
        string message = Assert.Throws<InputException>(() => PostgresSettings.Read(store)).Message;

        Assert.Contains(cause, message);
        Assert.DoesNotContain("secret", message);
    }

    [Fact]
    public void AnyEscapedPasswordComesThrough() =>
        Gen.String[Gen.Char[' ', 'ÿ'], 1, 20]
            .Sample(
                password =>
                    PostgresSettings.Read($"postgresql://me:{Uri.EscapeDataString(password)}@db/j").Password
                    == password,
                seed: "0002tXP34JM1"
            );

    [Fact]
    public void NoUriIsAnythingButReadOrRefused() =>
        Gen.String[Gen.Char["ab1:/@,[]?&=%"], 0, 14]
            .Sample(
                rest => Record.Exception(() => PostgresSettings.Read($"postgresql://{rest}")) is null or InputException,
                seed: "0002tXP34JM1",
                iter: 5000
            );

    [Theory]
    [InlineData("Equilibria:Slot", "2", "did you mean 'Slots'")]
    [InlineData("Equilibria_Slots", "2", "did you mean Equilibria__Slots")]
    [InlineData("EQUILIBRIA_API_KEY", "k", "did you mean Equilibria__ApiKey")]
    [InlineData("Equilibra:Store", "s.db", "did you mean Equilibria__Store")]
    [InlineData("Equilibria:MaxJobTime", "600", "read as 600 days")]
    [InlineData("Equilibria:Retention", "48:00:00", "read as 48 days")]
    [InlineData("Equilibria:Retention", "7", null)]
    [InlineData("EQUILIBRIA:SLOTS", "2", null)]
    [InlineData("EQUILIBRIA_POSTGRES", "x", null)]
    [InlineData("APP_STORE", "x", null)]
    public void AMistypedSettingGetsAWarning(string key, string value, string warning)
    {
        var configuration = new ConfigurationBuilder().AddInMemoryCollection([new(key, value)]).Build();

        Assert.Matches(warning ?? "^$", string.Concat(Settings.Slips(configuration)));
    }

    [Fact]
    public void ASettingOutOfRangeIsNamed() =>
        Assert.Contains(
            "Equilibria__TakeoverAfter must be from 00:00:03",
            Assert.Throws<InputException>(new WorkerOptions { TakeoverAfter = TimeSpan.Zero }.Checked).Message
        );
}
