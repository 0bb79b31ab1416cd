namespace Equilibria.Language;

/// <summary>The word that a statement starts with.</summary>
internal enum Keyword
{
    Set,
    Param,
    Table,
    Random,
    Let,
    Player,
    Var,
    Constraint,
    Minimize,
    Maximize,
    Map,
    Report,
    Recourse,
    Market,
    Leader,
}

internal static class Keywords
{
    /// <summary>In the order of <see cref="Keyword"/>.</summary>
    public static readonly string[] Words =
    [
        "set",
        "param",
        "table",
        "random",
        "let",
        "player",
        "var",
        "constraint",
        "minimize",
        "maximize",
        "map",
        "report",
        "recourse",
        "market",
        "leader",
    ];

    public static string Word(this Keyword keyword) => Words[(int)keyword];

    /// <summary>Whether the statement declares something to run an index over.</summary>
    public static bool DeclaresMembers(this Keyword keyword) => keyword is Keyword.Set or Keyword.Table;

    /// <summary>Whether the statement declares a name that expressions can use.</summary>
    public static bool DeclaresName(this Keyword keyword) =>
        keyword.DeclaresMembers()
        || keyword
            is Keyword.Param
                or Keyword.Random
                or Keyword.Let
                or Keyword.Var
                or Keyword.Recourse
                or Keyword.Market;

    /// <summary>Whether the statements that are indented under it belong to a player.</summary>
    public static bool DeclaresPlayers(this Keyword keyword) => keyword is Keyword.Player or Keyword.Leader;

    public static bool MayBeUnderPlayer(this Keyword keyword) =>
        keyword is Keyword.Var or Keyword.Recourse or Keyword.Constraint or Keyword.Minimize or Keyword.Maximize;
}
