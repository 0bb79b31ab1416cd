namespace Equilibria.Data;

/// <summary>
/// A table's cells as they were understood, so that storing them does not depend on how a later reader guesses.
/// </summary>
internal sealed record StoredTable(string[] Names, bool HasHeader, char DecimalMark, string[][] Rows);
