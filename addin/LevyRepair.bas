Attribute VB_Name = "LevyRepair"
' Makes a workbook from another PC, or from a program, use this copy of the add-in.
Option Explicit
Option Private Module

Private Const ADDIN_FILE As String = "levy_xl.xlam"

Public Function LevyIsForeignCopy(ByVal link As String) As Boolean
    Dim fileName As String
    fileName = LCase$(Mid$(link, InStrRev(Replace(link, "/", "\"), "\") + 1))
    If fileName = ADDIN_FILE Or fileName = LCase$(ThisWorkbook.Name) Then
        LevyIsForeignCopy = LCase$(link) <> LCase$(ThisWorkbook.FullName)
    End If
End Function

' Text in double quotes is the user's own: it is neither searched nor changed.
Public Function LevyRebound(ByVal formulaText As String) As String
    Dim parts As Variant, k As Long, known As Variant, found As Boolean
    parts = Split(formulaText, """")
    For k = 0 To UBound(parts) Step 2
        parts(k) = Replace(parts(k), "_xludf.LEVY_", "LEVY_", 1, -1, vbTextCompare)
        For Each known In LevyFunctionNames()
            If (" " & UCase$(parts(k))) Like ("*[!A-Z0-9_.]" & known & "(*") Then found = True
        Next known
    Next k
    If found Then LevyRebound = Join(parts, """")
End Function

Private Sub ReEnter(ByVal cell As Object)
    Dim text As String
    On Error GoTo Unchanged ' a protected sheet, or an array formula too long to set
    If cell.HasArray Then
        text = LevyRebound(cell.FormulaArray)
        If Len(text) > 0 Then cell.CurrentArray.FormulaArray = text
    ElseIf HasSpills(cell) Then
        text = LevyRebound(cell.Formula2)
        If Len(text) > 0 Then cell.Formula2 = text
    Else
        text = LevyRebound(cell.Formula)
        If Len(text) > 0 Then cell.Formula = text
    End If
Unchanged:
End Sub

Private Function HasSpills(ByVal cell As Object) As Boolean
    On Error Resume Next
    HasSpills = Len(cell.Formula2) > 0
End Function

' No value tells whether a formula is bound: IFERROR, or a branch not taken, hides its #NAME?.
Private Sub RepairSheet(ByVal sheet As Worksheet)
    Dim formulas As Range, cell As Range, first As Range
    On Error Resume Next ' SpecialCells raises an error when it finds nothing
    Set formulas = sheet.Cells.SpecialCells(xlCellTypeFormulas)
    On Error GoTo 0
    If formulas Is Nothing Then Exit Sub
    For Each cell In formulas.Cells
        If InStr(1, cell.Formula, "LEVY_", vbTextCompare) > 0 Then
            Set first = cell
            If cell.HasArray Then Set first = cell.CurrentArray
            If first.Row = cell.Row And first.Column = cell.Column Then ReEnter cell
        End If
    Next cell
End Sub

Public Sub LevyRepairLinks(ByVal book As Object)
    Dim links As Variant, link As Variant
    On Error Resume Next ' a link that cannot be changed must not stop the others
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Sub
    For Each link In links
        If LevyIsForeignCopy(link) Then book.ChangeLink link, ThisWorkbook.FullName, xlLinkTypeExcelLinks
    Next link
End Sub

' Such a file opens on its stored values, which would hide formulas that Excel has not bound.
Private Function IsUnusedTemplate(ByVal book As Object) As Boolean
    On Error Resume Next
    IsUnusedTemplate = book.BuiltinDocumentProperties("Last Author").Value = "levy_xl"
End Function

' Switching calculation off and on again marks every formula of a sheet as due.
Private Sub Recalculate(ByVal book As Object)
    Dim sheet As Object
    On Error Resume Next
    For Each sheet In book.Worksheets
        sheet.EnableCalculation = False
        sheet.EnableCalculation = True
        sheet.Calculate
    Next sheet
End Sub

Public Sub LevyRepairWorkbook(ByVal book As Workbook)
    Dim sheet As Worksheet, wasSaved As Boolean
    If book Is ThisWorkbook Then Exit Sub
    wasSaved = book.Saved
    LevyRepairLinks book
    For Each sheet In book.Worksheets
        RepairSheet sheet
    Next sheet
    If IsUnusedTemplate(book) Then Recalculate book
    book.Saved = wasSaved ' the repair is made on every opening, so it is nothing to save
End Sub
